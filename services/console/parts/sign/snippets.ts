// How to point each of Stripe's SDKs at the proxy. The credential comes from the environment, so a snippet is no secret.
import type { FirstCall } from "../../../core/access/first-call.ts";

/** The path and the headers hold only the catalog's words and ids that signing has checked, so they need no escape. */
function curl({ origin }: URL, call: FirstCall | undefined): string {
  if (!call)
    return `# We found no request that it may make without parameters. Put in your own.\ncurl '${origin}/v1/PATH' -u "$STRIPE_CREDENTIAL:"`;
  const { method, path, headers } = call;
  const flags = Object.entries(headers).map(([name, value]) => ` -H '${name}: ${value}'`);
  return [
    method !== "GET" && "# This is a write, which changes data at Stripe. Add its parameters with -d.",
    /[/_]ID\b/.test(path + flags) && "# Put an id in place of ID.",
    `curl${method === "GET" ? "" : ` -X ${method}`} '${origin}${path}' -u "$STRIPE_CREDENTIAL:"${flags.join("")}`,
  ]
    .filter(Boolean)
    .join("\n");
}

/** `origin` has only characters that need no escape in any of these languages. */
export const SNIPPETS: Record<string, (proxy: URL, firstCall: FirstCall | undefined) => string> = {
  Node: ({ hostname, port, protocol }) => `import Stripe from "stripe";

const stripe = new Stripe(process.env.STRIPE_CREDENTIAL, {
  host: "${hostname.replace(/[[\]]/g, "")}",
  port: ${port || (protocol === "https:" ? 443 : 80)},
  protocol: "${protocol.slice(0, -1)}",
});`,

  Python: ({ origin }) => `import os
import stripe

proxy = "${origin}"
stripe.api_key = os.environ["STRIPE_CREDENTIAL"]
stripe.api_base = stripe.upload_api_base = proxy
stripe.connect_api_base = stripe.meter_events_api_base = proxy`,

  Ruby: ({ origin }) => `require "stripe"

proxy = "${origin}"
Stripe.api_key = ENV.fetch("STRIPE_CREDENTIAL")
# Global too, since follow-up calls on an object do not use a client's base.
Stripe.api_base = Stripe.uploads_base = proxy
Stripe.connect_base = Stripe.meter_events_base = proxy

client = Stripe::StripeClient.new(Stripe.api_key,
  api_base: proxy, uploads_base: proxy, connect_base: proxy, meter_events_base: proxy)`,

  PHP: ({ origin }) => `$proxy = '${origin}';
\\Stripe\\Stripe::setApiKey(getenv('STRIPE_CREDENTIAL'));
// Global too, since follow-up calls on an object do not use a client's base.
\\Stripe\\Stripe::$apiBase = \\Stripe\\Stripe::$apiUploadBase = \\Stripe\\Stripe::$connectBase = $proxy;
$stripe = new \\Stripe\\StripeClient([
    'api_key' => getenv('STRIPE_CREDENTIAL'),
    'api_base' => $proxy,
    'files_base' => $proxy,
    'connect_base' => $proxy,
    'meter_events_base' => $proxy,
]);`,

  Java: ({ origin }) => `String proxy = "${origin}";
StripeClient stripe = StripeClient.builder()
    .setApiKey(System.getenv("STRIPE_CREDENTIAL"))
    .setApiBase(proxy)
    .setFilesBase(proxy)
    .setConnectBase(proxy)
    .setMeterEventsBase(proxy)
    .build();`,

  Go: ({ origin }) => `backends := stripe.NewBackendsWithConfig(&stripe.BackendConfig{
	URL: stripe.String("${origin}"),
})
client := stripe.NewClient(os.Getenv("STRIPE_CREDENTIAL"), stripe.WithBackends(backends))`,

  ".NET": ({ origin }) => `var proxy = "${origin}";
var stripe = new StripeClient(
    Environment.GetEnvironmentVariable("STRIPE_CREDENTIAL"),
    apiBase: proxy,
    filesBase: proxy,
    connectBase: proxy,
    meterEventsBase: proxy);`,

  curl,
};

/** Nothing, unless it is an http or https address of a plain host. */
export function guessProxyUrl(text: string): URL | undefined {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  return url && /^https?:\/\/[\w.:[\]-]+$/.test(url.origin) ? url : undefined;
}
