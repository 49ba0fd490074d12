// Breaks the fleet in two concurrent series: one for the data planes, and one for Redis and the control planes. The
// second waits for recovery between faults, because the guarantees assume that Redis or a control plane remembers.
import { setTimeout as sleep } from "node:timers/promises";
import { type Fleet, MAX_STALENESS_MS, type Member } from "./fleet.ts";
import type { Fault } from "./history.ts";
import type { Random } from "./random.ts";

type Inject = () => Promise<void>;
type Target = Pick<Member, "process"> & { service?: Member["service"] };

class Injector {
  constructor(
    private readonly fleet: Fleet,
    private readonly random: Random,
  ) {}

  async #record(kind: Fault["kind"], { service, process }: Target, inject: Inject): Promise<void> {
    const fault = { kind, target: service ?? "redis", pid: process.pid as number, startMs: Date.now() } as const;
    await inject();
    this.fleet.history.faults.push({ ...fault, endMs: Date.now() });
  }

  pause(): Promise<void> {
    return sleep(this.random.between(100, 700));
  }

  #freeze(target: Target): Promise<void> {
    return this.#record("freeze", target, async () => {
      target.process.kill("SIGSTOP");
      await sleep(this.random.between(MAX_STALENESS_MS / 4, MAX_STALENESS_MS * 1.5));
      target.process.kill("SIGCONT");
    });
  }

  #replace(member: Member, kind: "kill" | "restart"): Promise<void> {
    return this.#record(kind, member, async () => {
      await member.stop(kind === "kill" ? "SIGKILL" : "SIGTERM");
      await member.start();
    });
  }

  memberFaults(members: readonly Member[]): Inject[] {
    return [
      () => this.#freeze(this.random.pick(members)),
      () => this.#replace(this.random.pick(members), "kill"),
      () => this.#replace(this.random.pick(members), "restart"),
    ];
  }

  redisFaults(): Inject[] {
    const { redis } = this.fleet;
    const kill = async (): Promise<void> => {
      await redis.kill();
      await this.pause();
      await redis.start();
    };
    const rollBack = async (): Promise<void> => {
      const goBack = redis.checkpoint();
      await this.pause();
      await redis.kill();
      goBack();
      await redis.start();
    };
    return [
      () => this.#freeze(redis),
      () => this.#record("kill", redis, kill),
      () => this.#record("rollback", redis, rollBack),
    ];
  }

  flush(): Promise<void> {
    return this.#record("flush", this.fleet.redis, () => this.fleet.redis.flush());
  }

  /** Injects every one of the faults in a random order, and then goes on for as long as `more` says. */
  async run(faults: Inject[], more: () => boolean, recover?: () => Promise<void>): Promise<void> {
    for (let isFirst = true; isFirst || more(); isFirst = false)
      for (const inject of this.random.shuffled(faults)) {
        if (!isFirst && !more()) return;
        await recover?.();
        await this.pause();
        await inject();
      }
  }
}

/** Injects each kind of fault at least once, and leaves the fleet running. */
export async function injectFaults(fleet: Fleet, random: Random, untilMs: number): Promise<void> {
  const store = new Injector(fleet, random.fork("store"));
  const proxies = new Injector(fleet, random.fork("proxies"));
  let isStoreDone = false;

  async function breakStore(): Promise<void> {
    // A flush leaves a gap over all earlier activity, which could then not be checked. So the only one comes first.
    await sleep(MAX_STALENESS_MS);
    await store.flush();
    const faults = [...store.redisFaults(), ...store.memberFaults(fleet.controlPlanes)];
    await store.run(
      faults,
      () => Date.now() < untilMs,
      () => fleet.controlPlanesCaughtUp(),
    );
  }

  // Both series end before an error is thrown, so that neither starts a process after the fleet is closed.
  const results = await Promise.allSettled([
    breakStore().finally(() => {
      isStoreDone = true;
    }),
    proxies.run(proxies.memberFaults(fleet.dataPlanes), () => !isStoreDone),
  ]);
  for (const result of results) if (result.status === "rejected") throw result.reason;
}
