// Breaks the fleet in two concurrent series: one for the data planes, and one for Redis and the control planes. The
// second waits for recovery between faults, because the guarantees assume that Redis or a control plane remembers.
import { setTimeout as sleep } from "node:timers/promises";
import { MINUTE_MS } from "../../services/core/time.ts";
import { until } from "../support/child.ts";
import type { Fleet, Member } from "./fleet.ts";
import { type Fault, MAX_STALENESS_MS, NOT_YET } from "./history.ts";
import { MARGIN_MS, outageEvidence, preparedAtMs } from "./promises/stale.ts";
import type { Random } from "./random.ts";

type Inject = () => Promise<void>;
type Target = Pick<Member, "process"> & { service?: Member["service"] };

class Injector {
  constructor(
    private readonly fleet: Fleet,
    readonly random: Random,
  ) {}

  async #record(kind: Fault["kind"], { service, process }: Target, inject: Inject): Promise<void> {
    const pid = process.pid as number;
    const fault: Fault = { kind, target: service ?? "redis", pid, startMs: Date.now(), endMs: NOT_YET };
    this.fleet.history.faults.push(fault);
    await inject();
    fault.endMs = Date.now();
  }

  pause(): Promise<void> {
    return sleep(this.random.between(100, 700));
  }

  /** Lasts for about a lease, unless `meanwhile` says otherwise. */
  freeze(target: Target, meanwhile: Inject = () => this.#wait(0.25, 1.5)): Promise<void> {
    return this.#record("freeze", target, async () => {
      target.process.kill("SIGSTOP");
      await meanwhile().finally(() => target.process.kill("SIGCONT"));
    });
  }

  async partition({ link, pid }: Member, meanwhile: Inject = () => this.#wait(0.25, 2.5)): Promise<void> {
    link.cut();
    const partition = { pid, startMs: Date.now(), endMs: NOT_YET };
    this.fleet.history.partitions.push(partition);
    await meanwhile().finally(() => link.heal());
    partition.endMs = Date.now();
  }

  #wait(fewestLeases: number, mostLeases: number): Promise<void> {
    return sleep(this.random.between(MAX_STALENESS_MS * fewestLeases, MAX_STALENESS_MS * mostLeases));
  }

  #replace(member: Member, kind: "kill" | "restart"): Promise<void> {
    return this.#record(kind, member, async () => {
      await member.stop(kind === "kill" ? "SIGKILL" : "SIGTERM");
      await member.start();
    });
  }

  memberFaults(members: readonly Member[]): Inject[] {
    return [
      () => this.freeze(this.random.pick(members)),
      () => this.#replace(this.random.pick(members), "kill"),
      () => this.#replace(this.random.pick(members), "restart"),
    ];
  }

  redisFaults(): Inject[] {
    const { redis } = this.fleet;
    const kill = async (): Promise<void> => {
      await redis.kill();
      await this.pause();
      await redis.restart();
    };
    const rollBack = async (): Promise<void> => {
      const goBack = redis.checkpoint();
      await this.pause();
      await redis.kill();
      goBack();
      await redis.restart();
    };
    const { cluster } = redis;
    const own: [Fault["kind"], Inject][] = cluster
      ? [
          ["failover", () => redis.failOver(cluster, () => this.pause())],
          ["move", () => redis.move(cluster, () => this.#wait(0.1, 0.75))],
        ]
      : [["kill", kill]];
    return [...own, ["rollback", rollBack] as const].map(
      ([kind, inject]) =>
        () =>
          this.#record(kind, redis, inject),
    );
  }

  flush(): Promise<void> {
    return this.#record("flush", this.fleet.redis, () => this.fleet.redis.flush());
  }

  /** Injects the faults in a random order: each one once, or else again and again for as long as `more` says. */
  async run(faults: Inject[], { more, recover }: { more?: () => boolean; recover?: Inject } = {}): Promise<void> {
    do {
      for (const inject of this.random.shuffled(faults)) {
        if (more?.() === false) return;
        await recover?.();
        await this.pause();
        await inject();
      }
    } while (more);
  }
}

/** Waits for all before it throws, so that none starts a process after the fleet is closed. */
export async function together(...series: Promise<unknown>[]): Promise<void> {
  for (const result of await Promise.allSettled(series)) if (result.status === "rejected") throw result.reason;
}

/**
 * Injects each kind of fault at least once, and leaves the fleet running. It opens with an outage: one proxy is cut off,
 * and Redis is flushed and then frozen. Each part of that lasts until the clients have put it to the test.
 */
export async function injectFaults(fleet: Fleet, random: Random, untilMs: number): Promise<void> {
  const { history, redis, controlPlanes, dataPlanes } = fleet;
  const store = new Injector(fleet, random.fork("store"));
  const proxies = new Injector(fleet, random.fork("proxies"));
  const [cutOff, ...others] = dataPlanes as [Member, ...Member[]];
  const recover = (): Promise<void> => fleet.controlPlanesCaughtUp();
  let isStoreDone = false;

  /** What happens just before a fault ends is no evidence, so the fault must outlast it. */
  async function untilTested(kinds: (keyof ReturnType<typeof outageEvidence>)[]): Promise<void> {
    const isTested = (): boolean => kinds.every((kind) => outageEvidence(history)[kind] > 0);
    await until(`calls during the outage (${kinds})`, isTested, 2 * MINUTE_MS);
    await sleep(MARGIN_MS);
  }

  async function breakStore(): Promise<void> {
    // A flush leaves a gap over all earlier activity, which could then not be checked. So the only one comes first.
    await store.flush();
    await recover();
    await store.freeze(redis, () => untilTested(["staleRole", "otherRoles"]));
    const faults = [...store.redisFaults(), ...store.memberFaults(controlPlanes)];
    await store.run(faults, { recover });
    await store.run([...faults, () => store.freeze(redis)], { recover, more: () => Date.now() < untilMs });
  }

  async function breakProxies(): Promise<void> {
    await together(
      proxies.partition(cutOff, () => untilTested(["revoked"])),
      proxies.run(proxies.memberFaults(others)),
    );
    const partition = (): Promise<void> => proxies.partition(proxies.random.pick(dataPlanes));
    await proxies.run([...proxies.memberFaults(dataPlanes), partition], { more: () => !isStoreDone });
  }

  await until("a standing lease", () => preparedAtMs(history, cutOff.pid) < Date.now());
  await together(
    breakProxies(),
    breakStore().finally(() => {
      isStoreDone = true;
    }),
  );
}
