// Follows our slot through a Redis Cluster. All our keys share one hash tag, so plain connections to that slot's master
// are enough, and WAIT and INFO then reach the server that was written to. A command is sent again only if Redis
// redirected it, or it never left.
//
// ASK is never followed. A script declares only a key that does not exist, so during a move it would be sent to the
// target, where it would see part of our keys, and write others that then stop the move.
import { setTimeout as sleep } from "node:timers/promises";
import { type Connection, ErrorReply, type SlotFollower } from "./connection.ts";
import { type Node, nameOf } from "./url.ts";

const TICK_MS = 200;
const REFRESH_MS = 10_000;
const MOVE_POLL_MS = 25;
/** How long the keys of a move that was broken off get to reach one node. */
const REJOIN_MS = 10_000;

export interface ClusterLink {
  /** The connection that is used most. */
  readonly main: Connection;
  /** Takes every connection to another node. */
  moveTo(node: Node): void;
  /** Runs `work` on a connection of its own. */
  visit<Result>(node: Node, work: (connection: Connection) => Promise<Result>): Promise<Result>;
}

/** Without a host, the node is on the same one as `from`. */
function parseNode(text: string, from: Node): Node | undefined {
  const [, host, port] = /^\[?([\w.:-]*|\?)\]?:([1-9]\d{0,4})$/.exec(text) ?? [];
  return Number(port) <= 65535 ? { host: host && host !== "?" ? host : from.host, port: Number(port) } : undefined;
}

export function parseMoved(reply: string, from: Node): Node | undefined {
  return parseNode(/^MOVED \d+ (\S+)/.exec(reply)?.[1] ?? "", from);
}

/** A line of CLUSTER NODES starts `ID IP:PORT@BUS[,HOSTNAME]`. Either may be the one that we can reach and verify. */
export function parseNodes(text: string, from: Node): Node[] {
  return [...text.matchAll(/^\S+ (\S*):(\d+)@\d+(?:,([^,\s]+))?/gm)].flatMap(([, ip, port, hostname]) =>
    [ip, ...(hostname ? [hostname] : [])].flatMap((host) => parseNode(`${host}:${port}`, from) ?? []),
  );
}

export class Cluster implements SlotFollower {
  /** Where the connections lead. */
  node: Node;
  ask?: string;
  #known: Node[] = [];
  #turn = 0;
  readonly #asking = new Set<string>();
  #isDown = false;
  #refreshAtMs = 0;
  #timer?: NodeJS.Timeout;
  #isStopped = false;

  constructor(
    private readonly seed: Node,
    private readonly link: ClusterLink,
    private readonly log: (message: string) => void,
  ) {
    this.node = seed;
  }

  /** Goes to our slot, and learns of the nodes to ask when that one fails. Outside a cluster it learns of none. */
  async start(): Promise<void> {
    const { main } = this.link;
    await main.run((client) => client.exists(main.prefix));
    await this.#refresh();
    if (this.#known.length > 0 || this.node !== this.seed) this.#watch();
  }

  stop(): void {
    this.#isStopped = true;
    clearInterval(this.#timer);
  }

  onErrorReply(reply: string): void {
    // A master that is cut off from the rest says this, and does not know that it has been replaced.
    if (reply.startsWith("CLUSTERDOWN")) this.#isDown = true;
    if (reply.startsWith("ASK ") && !this.ask) void this.#waitOutMove(reply);
    const node = parseMoved(reply, this.node);
    if (!node || (this.link.main.isMoving && nameOf(node) === nameOf(this.node))) return;
    this.#moveTo(node);
    this.#watch();
  }

  /** Each node in turn. */
  nextNode(): Node {
    const nodes = [this.seed, ...this.#known];
    return nodes[this.#turn++ % nodes.length] as Node;
  }

  /**
   * Holds scripts back until one node has all our keys. The end of ASK is too early: `redis-cli --cluster fix` gives the
   * slot to one node first, and brings the other's keys afterwards.
   */
  async #waitOutMove(ask: string): Promise<void> {
    const [, slot = "", text = ""] = ask.split(" ");
    const other = parseNode(text, this.node);
    if (!other || nameOf(other) === nameOf(this.node)) return;
    const count = ({ client }: Connection): Promise<unknown> => client.cluster("COUNTKEYSINSLOT", slot);
    const wait = async (source: Connection, target: Connection): Promise<void> => {
      let endMs = performance.now() + REJOIN_MS;
      for (; performance.now() < endMs && !this.#isStopped; await sleep(MOVE_POLL_MS)) {
        const answer = await source.client.exists(source.prefix).catch(({ message }: Error) => message);
        if (String(answer).startsWith("ASK ")) endMs = performance.now() + REJOIN_MS;
        else if ((await Promise.all([source, target].map(count))).includes(0)) return;
      }
    };
    this.ask = ask;
    const { visit } = this.link;
    await visit(this.node, (source) => visit(other, (target) => wait(source, target))).catch(() => {});
    this.ask = undefined;
  }

  #watch(): void {
    if (!this.#isStopped) this.#timer ??= setInterval(() => this.#tick(), TICK_MS).unref();
  }

  get #isLost(): boolean {
    return this.#isDown || !this.link.main.isReady;
  }

  #tick(): void {
    const { main } = this.link;
    if (this.#isLost && !main.isMoving) void this.#findOwner(this.nextNode());
    if (main.isReady && performance.now() > this.#refreshAtMs) void this.#refresh();
  }

  /** Asks a node who has our slot. Nobody waits for the answer, so a silent node does not delay asking the next. */
  async #findOwner(node: Node): Promise<void> {
    const [name, before] = [nameOf(node), this.node];
    if (this.#asking.has(name)) return;
    this.#asking.add(name);
    const owner = await this.link
      .visit(node, (connection) => connection.runOnce((client) => client.exists(connection.prefix)))
      .then(
        () => node,
        (error) => (error instanceof ErrorReply ? ownerIn(error.reply, node) : undefined),
      );
    this.#asking.delete(name);
    if (!owner || this.node !== before || !this.#isLost) return;
    this.#isDown = false;
    if (nameOf(owner) !== nameOf(before)) this.#moveTo(owner);
  }

  #moveTo(node: Node): void {
    if (this.#isStopped) return;
    if (this.#timer) this.log(`following the keys to ${nameOf(node)} in the Redis Cluster`);
    this.node = node;
    this.#isDown = false;
    this.#refreshAtMs = 0;
    this.link.moveTo(node);
  }

  async #refresh(): Promise<void> {
    const { node } = this;
    this.#refreshAtMs = performance.now() + REFRESH_MS;
    const text = await this.link.main.runOnce((client) => client.cluster("NODES")).catch(() => "");
    const nodes = parseNodes(String(text), node);
    if (nodes.length > 0) this.#known = nodes;
  }
}

/** A node that says ASK has the slot until the move ends. */
const ownerIn = (reply: string, node: Node): Node | undefined =>
  reply.startsWith("ASK ") ? node : parseMoved(reply, node);
