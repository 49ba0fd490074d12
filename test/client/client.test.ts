import { expect, test } from "vitest";
import { until } from "../../scripts/support/child.ts";
import { renewingCredential } from "../../services/client/client.ts";
import { sdk } from "../support/http.ts";
import { failureOf, startSystem } from "../support/system.ts";

test("a renewing credential is signed once for many calls, and renewed before it expires", async () => {
  const { sign, as, proxy, credentials } = await startSystem();
  const parent = await sign({ grants: ["balance:read"], canDelegate: true });
  const { current, authenticator } = renewingCredential(as(parent).credentials, { ttl: { seconds: 4n } });
  const stripe = sdk(proxy.url, "", { authenticator });
  await Promise.all([1, 2, 3].map(() => stripe.balance.retrieve()));
  expect((await credentials.listCredentials({ parentId: parent.id })).credentials).toHaveLength(1);

  const first = await current();
  while ((await current()) === first) await stripe.balance.retrieve();
  await stripe.balance.retrieve();
});

test("it goes on with the old credential while the control plane is down, and fails only near its end", async () => {
  const { credentials, control, proxy } = await startSystem();
  const { current, authenticator } = renewingCredential(credentials, {
    policy: { grants: ["balance:read"] },
    ttl: { seconds: 2n },
  });
  const first = await current();
  await control.stop();
  const seen = new Set([first]);
  await until("the end of its life", () =>
    current().then(
      (text) => !seen.add(text),
      () => true,
    ),
  );
  expect([seen.size, (await failureOf(current())).name]).toEqual([1, "ConnectError"]);
  expect((await failureOf(authenticator({ headers: {} }))).name).toBe("ConnectError");
  expect((await failureOf(sdk(proxy.url, "", { authenticator }).balance.retrieve())).detail.name).toBe("ConnectError");
});
