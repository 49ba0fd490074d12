import { setTimeout as sleep } from "node:timers/promises";
import type { MessageInitShape } from "@bufbuild/protobuf";
import { timestampFromMs } from "@bufbuild/protobuf/wkt";
import type { ServiceImpl } from "@connectrpc/connect";
import type { PauseSchema, StatusService } from "../../gen/stripeproxy/v1/status_service_pb.ts";
import { ROLE_PREFIX } from "../core/credential/id.ts";
import { FEED_FORMAT } from "../core/state/entry.ts";
import { type Pause, tenantIn } from "../core/state/kinds/pause.ts";
import { unverifiable } from "../core/state/kinds/role.ts";
import { quote } from "../core/text.ts";
import { SECOND_MS } from "../core/time.ts";
import { type Position, PRESENCE_MS } from "../store/ports/feed.ts";
import { MAX_SILENCE_MS } from "../store/sync/follower.ts";
import { feedFormatOf } from "../store/sync/processes.ts";
import { callOf, type Plane } from "./context.ts";
import { cannotYet, notFound } from "./inputs.ts";

/** A live process reads the feed at least once a second. */
const SURELY_SILENT_MS = 2 * SECOND_MS;
/** Those who are about to confirm a change are waited for, or a busy fleet would never look current. */
const CATCH_UP_MS = 250;
const MAX_NAMED = 20;

interface Seen {
  id: string;
  service: string;
  version: string;
  /** Absent for release 1. */
  seenAgoMs: number | undefined;
  holdsLease: boolean;
  position: Position;
}

async function survey({ store }: Plane): Promise<{ head: Position; all: Seen[] }> {
  const [{ head, processes }, { leases }] = await Promise.all([store.feed.processes(), store.feed.leases()]);
  const all = new Map<string, Seen>(processes.map((each) => [each.id, { ...each, holdsLease: false }]));
  for (const { holder: id, confirmed } of leases) {
    const unannounced = { id, service: "data-plane", version: String(feedFormatOf(id)), seenAgoMs: undefined };
    all.set(id, { ...(all.get(id) ?? unannounced), holdsLease: true, position: confirmed });
  }
  return {
    head,
    all: [...all.values()].filter(({ holdsLease, seenAgoMs = 0 }) => holdsLease || seenAgoMs < PRESENCE_MS),
  };
}

const isSilent = ({ seenAgoMs = 0 }: Seen): boolean => seenAgoMs >= MAX_SILENCE_MS;
const hasReached = ({ position }: Seen, head: Position): boolean =>
  position.epoch === head.epoch && position.revision >= head.revision;

/** Nothing, if what it paused is gone. */
function pauseMessage(
  { gate }: Plane,
  { subject, by, stops, reason, actor, timeMs }: Pause,
): MessageInitShape<typeof PauseSchema>[] {
  if (gate.feed.hasRevocation(subject) || gate.feed.hasRevocation(by)) return [];
  const tenant = tenantIn(subject);
  const role = subject.startsWith(ROLE_PREFIX) ? gate.roles.withUid(subject)?.role.id : "";
  if (role === undefined) return [];
  const id = tenant || role ? "" : subject;
  return [
    {
      id,
      role,
      tenant,
      writesOnly: stops === "writes",
      reason,
      actor,
      createTime: timeMs ? timestampFromMs(timeMs) : undefined,
    },
  ];
}

function warningsAbout({ gate }: Plane, all: readonly Seen[]): string[] {
  const { roles, pauses, operators } = gate;
  const unverified = pauses.inForce().filter(({ signer }) => !signer).length;
  const onOlderKey = gate.resigned().length;
  return [
    ...all
      .filter(({ id }) => feedFormatOf(id) < FEED_FORMAT)
      .map(({ id }) => `${id} runs release 1, so no role, pause or operator can be stored. Upgrade it.`),
    ...all
      .filter((each) => each.holdsLease && isSilent(each))
      .map(
        ({ id }) =>
          `${id} has stopped responding but still holds a lease, so changes cannot be confirmed. If it is dead, run \`stripe-proxy status --forget ${id}\`.`,
      ),
    ...[...roles.unreadable].slice(0, MAX_NAMED).map((id) => `${unverifiable(id)} Its credentials are refused.`),
    ...operators
      .unreadable()
      .slice(0, MAX_NAMED)
      .map(
        (name) =>
          `The operator '${name}' cannot be verified with this service's secrets, so its token is refused. Create it again, or delete it.`,
      ),
    unverified > 0 &&
      `${unverified} of the pauses or resumes cannot be verified with this service's secrets, so they are treated as pauses. Add the secret that signed them, or resume again.`,
    onOlderKey > 0 &&
      `${onOlderKey} of the roles, pauses and operators are signed with an older secret or Stripe key. Run \`stripe-proxy reencrypt\` before you remove it.`,
  ].filter((warning) => typeof warning === "string");
}

export function statusService(plane: Plane): ServiceImpl<typeof StatusService> {
  const { gate, store, clock } = plane;
  const find = async (id: string): Promise<Seen | undefined> =>
    (await survey(plane)).all.find((each) => each.id === id);
  return {
    async getStatus() {
      let { head, all } = await survey(plane);
      if (all.some((each) => !isSilent(each) && !hasReached(each, head))) {
        await sleep(CATCH_UP_MS);
        ({ all } = await survey(plane));
      }
      return {
        proxies: all
          .sort((a, b) => a.service.localeCompare(b.service) || a.id.localeCompare(b.id))
          .map((each) => ({
            id: each.id,
            service: each.service,
            version: each.version,
            lastSeenTime: each.seenAgoMs === undefined ? undefined : timestampFromMs(clock() - each.seenAgoMs),
            current: !isSilent(each) && hasReached(each, head),
          })),
        pauses: gate.pauses
          .inForce()
          .sort((a, b) => a.timeMs - b.timeMs)
          .flatMap((pause) => pauseMessage(plane, pause)),
        warnings: [...(await store.warnings()), ...warningsAbout(plane, all)],
      };
    },

    async forgetProxy({ id }, context) {
      const found = await find(id);
      if (!found) throw notFound(`There is no process ${quote(id)}. \`stripe-proxy status\` lists them.`);
      callOf(context).audit.proxy_id = id;
      const { seenAgoMs = SURELY_SILENT_MS } = found;
      if (seenAgoMs < SURELY_SILENT_MS) {
        await sleep(SURELY_SILENT_MS - seenAgoMs);
        // The margin is for timers and clocks, and is far less than the time between two reads.
        if (((await find(id))?.seenAgoMs ?? SURELY_SILENT_MS) < SURELY_SILENT_MS * 0.75)
          throw cannotYet(`${id} is still running, so it cannot be forgotten. Stop it instead.`);
      }
      await store.feed.releaseLease(id);
      return {};
    },
  };
}
