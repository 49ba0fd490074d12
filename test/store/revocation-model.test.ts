import fc from "fast-check";
import { expect, test } from "vitest";
import { until } from "../../scripts/support/child.ts";
import { send } from "../support/http.ts";
import { startLink } from "../support/link.ts";
import { ageEpoch, newPlace, openStore, redisClient } from "../support/stores.ts";
import { caller, startSystem } from "../support/system.ts";

const ROUTES = { "charges:read": "GET /v1/charges", "balance:read": "GET /v1/balance" };
const GRANTS = Object.keys(ROUTES);
const STEPS = [
  "sign",
  "sign",
  "delegate",
  "delegate",
  "revoke",
  "revoke",
  "narrow",
  "narrow",
  "loseMessages",
  "cutLink",
  "mendLink",
  "restartProxy",
  "restartControl",
  "flush",
];
const runs = fc.sample(
  fc.array(fc.record({ step: fc.constantFrom(...STEPS), pick: fc.nat() }), { minLength: 25, maxLength: 25 }),
  3,
);

test.each(runs.map((run, index) => [index, run]))(
  "what was answered complete is never sent again, and nothing else is lost (run %i)",
  async (_index, run) => {
    const system = await startSystem();
    const { place, stripe } = system;
    const link = await startLink(place.url);
    const stores = [system.store, await openStore({ ...newPlace("redis", link.url), prefix: place.prefix })];
    const proxies = [system.proxy, await system.startProxy({ store: stores[1] })];
    const redis = redisClient();
    let control = system.control;

    /** `taken` is what a stored change removes; `promised`, what one that was answered complete does. */
    const model = [];
    const choose = (pick) => model[pick % model.length];
    const lineage = (held) => (held ? [held, ...lineage(held.parent)] : []);
    const lost = (held, part, grant) => lineage(held).some((each) => each[part].has(grant));
    const add = (signed, parent) => model.push({ ...signed, parent, taken: new Set(), promised: new Set() });
    const note = (held, grants, { propagation }) => {
      for (const grant of grants)
        for (const part of propagation.complete ? ["taken", "promised"] : ["taken"]) held[part].add(grant);
    };
    const mend = async () => {
      link.down = false;
      await until("the link", () => stores[1].feed.leases());
    };

    const steps = {
      sign: async () => add(await caller(control.url).sign({ grants: GRANTS, canDelegate: true })),
      async delegate(pick) {
        const parent = choose(pick);
        if (lineage(parent).length < 4 && !GRANTS.every((grant) => lost(parent, "taken", grant)))
          add(await caller(control.url, parent.text).sign({ canDelegate: true }), parent);
      },
      revoke: async (pick) =>
        note(choose(pick), GRANTS, await caller(control.url).credentials.revokeCredential({ id: choose(pick).id })),
      narrow: async (pick) =>
        note(
          choose(pick),
          [GRANTS[pick % 2]],
          await caller(control.url).credentials.narrowCredential({
            id: choose(pick).id,
            grants: [GRANTS[1 - (pick % 2)]],
          }),
        ),
      loseMessages() {
        link.losesMessages = !link.losesMessages;
      },
      cutLink: () => link.cut(),
      mendLink: mend,
      async restartProxy(pick) {
        await mend();
        await proxies[pick % 2].stop();
        proxies[pick % 2] = await system.startProxy({ store: stores[pick % 2] });
      },
      async restartControl() {
        await control.stop();
        control = await system.startControl();
      },
      async flush() {
        await mend();
        await redis.del(await redis.keys(`{${place.prefix}}:*`));
        // Only once both proxies are back may the wait for the leases of the old epoch be skipped.
        await until(
          "the feed to be back",
          async () =>
            (await system.store.feed.leases()).leases.length === 2 &&
            (await redis.hget(`{${place.prefix}}:meta`, "seeded")) === "1",
        );
        await ageEpoch(place);
      },
    };

    for (const { step, pick } of [{ step: "sign" }, ...run]) {
      await steps[step](pick);
      for (const held of model)
        for (const grant of GRANTS)
          for (const { url } of proxies) {
            const before = stripe.begun;
            const { status } = await send(url, held.text, ROUTES[grant]);
            if (lost(held, "promised", grant)) expect(stripe.begun, `after ${step}`).toBe(before);
            if (!lost(held, "taken", grant)) expect(status, `after ${step}`).toBe(200);
          }
    }
    expect(model.some(({ promised }) => promised.size > 0)).toBe(true);
  },
);
