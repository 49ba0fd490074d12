// The console among 100,000 credentials, timed in a real browser from the request for a page until it shows its result.
import { createClients } from "../../services/client/client.ts";
import { launchBrowser } from "../support/browser.ts";
import { median, wrk } from "./load.ts";
import type { Rows } from "./request-cost.ts";
import { ADMIN_TOKEN, type Rig, type Server } from "./rig.ts";

const CREDENTIALS = 100_000;
const ROUNDS = 5;

async function timePages(rig: Rig, server: Server): Promise<number[]> {
  const { url } = server;
  const { credentials } = createClients({ url, token: ADMIN_TOKEN });
  const budgets = [{ kind: "refunds", currency: "usd", maxTotal: 50_000n }];
  const { info } = await credentials.signCredential({
    name: "the oldest",
    policy: { grants: ["refunds:create"], budgets },
  });
  const body = JSON.stringify({ name: "a service", policy: { grants: ["customers:read"] } });
  const path = "/stripeproxy.v1.CredentialService/SignCredential";
  const signFor = wrk(rig, { server, path, credentials: [ADMIN_TOKEN], body, contentType: "application/json" });
  for (let signed = 0; signed < CREDENTIALS; ) signed += await signFor(2);

  const browser = await launchBrowser();
  try {
    // The policy would refuse the script that watches the page.
    const page = await browser.newPage({ bypassCSP: true });
    await page.goto(`${url}/console/roles`);
    await page.getByLabel("Token").fill(ADMIN_TOKEN);
    await page.keyboard.press("Enter");
    await page.getByText("Sign out").waitFor();
    const medians: number[] = [];
    for (const [path, selector] of [
      ["credentials", "tbody tr"],
      [`credentials/${info?.id}`, "meter"],
      ["credentials?q=oldest", "tbody tr"],
      ["", "meter"],
    ]) {
      const times: number[] = [];
      for (let round = 0; round < ROUNDS; round++) {
        await page.goto(`${url}/console/${path}`, { waitUntil: "commit" });
        const shownAt = await page.waitForFunction(`document.querySelector("${selector}") && performance.now()`);
        times.push(Number(await shownAt.jsonValue()));
      }
      medians.push(median(times));
    }
    return medians;
  } finally {
    await browser.close();
  }
}

export async function consolePages(rig: Rig): Promise<Rows> {
  const onRedis = await timePages(rig, await rig.service("control-plane", "console"));
  const { child } = await rig.service("serve", "", { flags: ["--data-dir", rig.dataDir()] });
  const embedded = await timePages(rig, { child, url: await child.serviceUrl("control-plane") });
  return [
    "the list of credentials",
    "one credential",
    "a search by name that reads all",
    "the overview's last budget",
  ].map((what, index) => [
    `The console with 100,000 credentials: ${what}`,
    `${onRedis[index]?.toFixed(0)} ms on Redis, ${embedded[index]?.toFixed(0)} ms embedded`,
  ]);
}
