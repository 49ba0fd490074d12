// The command line's own calls to a control plane or a data plane.
import { once } from "node:events";
import http from "node:http";
import https from "node:https";
import { text as readBody } from "node:stream/consumers";
import { KEEP_ALIVE, proxyAgent, VERIFIED } from "../egress/agent.ts";

/** A server, and the agent that leads to it. */
export interface Endpoint {
  url: URL;
  agent: http.Agent;
}

export interface Reply {
  response: http.IncomingMessage;
  text: string;
}

const directAgent = ({ protocol }: URL): http.Agent =>
  protocol === "https:" ? new https.Agent({ ...KEEP_ALIVE, ...VERIFIED }) : new http.Agent(KEEP_ALIVE);

/** Runs `work` with an agent for calls to this URL, through HTTPS_PROXY if that applies, and then closes the agent. */
export async function withAgent<Result>(
  environment: NodeJS.ProcessEnv,
  url: URL,
  work: (agent: http.Agent) => Promise<Result>,
): Promise<Result> {
  const agent = proxyAgent(environment, url) ?? directAgent(url);
  try {
    return await work(agent);
  } finally {
    agent.destroy();
  }
}

export const requestTo = ({ url, agent }: Endpoint, options: http.RequestOptions): http.ClientRequest =>
  (url.protocol === "https:" ? https : http).request(url, { ...options, agent });

/** Ends the request, and reads all of its answer. */
export async function readReply(request: http.ClientRequest, body?: string): Promise<Reply> {
  // An error after the answer has begun also fails the reading of it.
  const [response] = await once(request.on("error", () => {}).end(body), "response");
  return { response, text: await readBody(response) };
}
