import pLimit from "p-limit";
import type { Fact } from "../../core/objects/facts.ts";
import type { KnownObjects, Unknown } from "../../core/objects/known.ts";
import type { Reference, StripeObject } from "../../core/objects/object.ts";

/** For one request or event. Stripe's rate limit is shared by all credentials. */
const MAX_CONCURRENT = 4;

/** Stripe, and what this process remembers of it, for one tenant and account. */
export interface ObjectSource {
  /** Resolves to undefined if the object does not exist. */
  read(path: string): Promise<StripeObject | undefined>;
  recall(reference: Reference): StripeObject | undefined;
  learn(facts: readonly Fact[]): void;
  onRecalled(): void;
}

interface Read {
  /** Never rejects. */
  done: Promise<void>;
  found?: StripeObject | null;
  failure?: { error: unknown };
}

const needsLookUps = (answer: unknown): answer is Unknown => (answer as Unknown | undefined)?.kind === "unknown";

/** Gets the objects that the checks of one request or event ask for, and reads each at most once. */
export class ObjectLookup implements KnownObjects {
  readonly #reads = new Map<string, Read>();
  readonly #recalled = new Set<StripeObject>();
  readonly #startedAtMs = performance.now();
  #limit?: ReturnType<typeof pLimit>;

  constructor(private readonly source: ObjectSource) {}

  /** Nothing that it has read is older than this. */
  get ageMs(): number {
    return Math.floor(performance.now() - this.#startedAtMs);
  }

  get(path: string): StripeObject | null | undefined {
    return this.#reads.get(path)?.found;
  }

  recall(reference: Reference, isEnough: (facts: StripeObject) => boolean): StripeObject | undefined {
    const facts = this.source.recall(reference);
    if (!facts || !isEnough(facts)) return undefined;
    if (!this.#recalled.has(facts)) this.source.onRecalled();
    this.#recalled.add(facts);
    return facts;
  }

  /** Notes the facts of a response that the request got itself. */
  learn(facts: readonly Fact[]): void {
    this.source.learn(facts);
  }

  /** Runs a check again as each object that it needs arrives, so that a refusal waits for none of the others. */
  async resolve<Answer>(check: (known: KnownObjects) => Answer | Promise<Answer>): Promise<Exclude<Answer, Unknown>> {
    for (;;) {
      const answer = await check(this);
      if (!needsLookUps(answer)) return answer as Exclude<Answer, Unknown>;
      const reads = answer.missing.map((path) => this.#reads.get(path) ?? this.#start(path));
      if (reads[0]?.failure) throw reads[0].failure.error;
      await Promise.race(reads.filter(({ failure }) => !failure).map(({ done }) => done));
    }
  }

  #start(path: string): Read {
    this.#limit ??= pLimit(MAX_CONCURRENT);
    const read: Read = {
      done: this.#limit(async () => {
        try {
          read.found = (await this.source.read(path)) ?? null;
        } catch (error) {
          read.failure = { error };
        }
      }),
    };
    this.#reads.set(path, read);
    return read;
  }
}
