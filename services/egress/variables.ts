// HTTPS_PROXY and NO_PROXY. As in curl, the name in lower case comes first.
import { isIP } from "node:net";
import { Cidr } from "../core/network/addresses.ts";
import { basicAuthorization } from "../core/network/target-url.ts";
import { FieldError } from "../core/validation/field-error.ts";
import { type Egress, type EgressProxy, type Exemption, isExempt } from "./egress.ts";

/** The value is never echoed, since it may hold a password. */
function parseProxy(where: string, text: string): EgressProxy {
  const whole = text.includes("://") ? text : `http://${text}`;
  const url = URL.parse(whole);
  // An unescaped / ? or # in a password would make the user name be read as the host.
  if (!url || !/^https?:$/.test(url.protocol) || url.pathname !== "/" || url.search || url.hash)
    throw new FieldError(
      where,
      "write http://[USER:PASSWORD@]HOST:PORT or https://…, with any / ? # in the password percent-encoded.",
    );
  return { url: new URL(url.origin), authorization: basicAuthorization(url) };
}

/** Other programs read the variable too, so an entry in one of their forms matches nothing and is no error. */
function parseExemption(text: string): Exemption[] {
  const [, bracketed, plain, port] = /^(?:\[(.+)\]|([^:]+))(?::(\d+))?$/.exec(text) ?? [];
  const host = bracketed ?? plain ?? text;
  try {
    const name = host.replace(/^\*?\.|\.$/g, "");
    return [{ host: isIP(host) || host.includes("/") ? new Cidr("", host) : name, port: Number(port) || undefined }];
  } catch {
    return [];
  }
}

const noProxyEntries = (environment: NodeJS.ProcessEnv): string[] =>
  (environment.no_proxy || environment.NO_PROXY || "").toLowerCase().match(/[^,\s]+/g) ?? [];

export function readEgress(environment: NodeJS.ProcessEnv): Egress | undefined {
  const variable = ["https_proxy", "HTTPS_PROXY"].find((name) => environment[name]?.trim());
  const entries = noProxyEntries(environment);
  if (!variable || entries.includes("*")) return undefined;
  return {
    proxy: parseProxy(variable, (environment[variable] as string).trim()),
    exemptions: entries.flatMap(parseExemption),
  };
}

/** The proxy for one URL. A call that it does not apply to never fails over a proxy that we cannot use. */
export function readProxyFor(environment: NodeJS.ProcessEnv, url: URL): EgressProxy | undefined {
  const isDirect = url.protocol !== "https:" || isExempt(noProxyEntries(environment).flatMap(parseExemption), url);
  return isDirect ? undefined : readEgress(environment)?.proxy;
}
