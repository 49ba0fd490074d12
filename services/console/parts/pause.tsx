import type { VNode } from "preact";
import type { Pause } from "../../../gen/stripeproxy/v1/status_service_pb.ts";
import { UNVERIFIED_ACTOR } from "../../core/words/credentials.ts";
import { api } from "../data/api.ts";
import { useSession } from "../session.ts";
import type { MakeChange } from "./change.tsx";
import { Confirm, ReasonField } from "./confirm.tsx";
import { Notice } from "./layout.tsx";
import { CredentialLink, RoleLink, Text, Time } from "./values.tsx";

type Target = Partial<Pick<Pause, "id" | "role" | "tenant">>;

const SHOWN = 3;

const rowKey = ({ id = "", role = "", tenant = "" }: Target): string => `${id} ${role} ${tenant}`;

const pausesOn = (target: Target, pauses: readonly Pause[]): Pause[] =>
  pauses.filter((pause) => rowKey(pause) === rowKey(target));

const ifUnknown = (done: string): string =>
  `We do not know whether it was ${done}. Close this: the page shows each pause in force as soon as it can be read.`;

export function PauseButton({
  target,
  pauses = [],
  make,
}: {
  target: Target;
  pauses?: readonly Pause[];
  make: MakeChange;
}): VNode | null {
  // Operators share one pause on a target, and a new one replaces it. A credential's pause stands beside theirs.
  const replaced = pausesOn(target, pauses).find(({ actor }) => !actor.startsWith("cred_"));
  if (!useSession().may("PauseCredentials") || replaced?.writesOnly === false) return null;
  const expectedVersion = replaced?.version ?? 0n;
  const pause = ({ reason, writesOnly }: Record<string, string>): Promise<void> =>
    make({ done: "Paused.", stands: (now) => pausesOn(target, now).length > 0 }, () =>
      api.credentials.pauseCredentials({ ...target, reason, writesOnly: !!writesOnly, expectedVersion }),
    );
  return (
    <Confirm
      label="Pause"
      title={target.id ? "Pause this credential?" : "Pause this role?"}
      confirm="Pause now"
      act={pause}
      ifUnknown={ifUnknown("paused")}
    >
      {replaced && <PauseInWords pause={replaced} />}
      <p>
        {replaced ? "Your pause replaces that one. All requests" : "Requests"} with{" "}
        {target.id ? "it, and with the credentials that it signed," : "its credentials"} are refused until someone
        resumes it.
      </p>
      {!replaced && (
        <label class="check">
          <input type="checkbox" name="writesOnly" /> Pause writes only, and let reads go on
        </label>
      )}
      <ReasonField />
    </Confirm>
  );
}

function PauseInWords({ pause: { id, role, tenant, writesOnly, reason, actor, createTime } }: { pause: Pause }): VNode {
  return (
    <p>
      <strong>{writesOnly ? "Writes are" : "All requests are"} paused</strong> for{" "}
      {id ? <CredentialLink id={id} /> : role ? "the role " : `the tenant ${tenant}`}
      {role && <RoleLink id={role} />}, by {actor || UNVERIFIED_ACTOR} <Time of={createTime} />.{" "}
      {reason && (
        <q>
          <Text of={reason} />
        </q>
      )}
    </p>
  );
}

/** All pauses on one target, since resuming lifts them all. */
function PauseNotice({ pauses, make }: { pauses: Pause[]; make: MakeChange }): VNode {
  const { id, role, tenant } = pauses[0] as Pause;
  const target = { id, role, tenant };
  const resume = (): Promise<void> =>
    make({ done: "Resumed.", stands: (now) => pausesOn(target, now).length === 0 }, () =>
      api.credentials.resumeCredentials({ ...target, expectedVersions: pauses.map(({ version }) => version) }),
    );
  const mayResume = useSession().may("ResumeCredentials");
  const inWords = (): VNode[] => pauses.map((pause) => <PauseInWords key={pause.actor} pause={pause} />);
  return (
    <Notice style="yellow">
      <div class="spread">
        <div>{inWords()}</div>
        {mayResume && (
          <Confirm
            label="Resume"
            title={pauses.length > 1 ? `Lift these ${pauses.length} pauses?` : "Lift this pause?"}
            confirm="Resume now"
            act={resume}
            ifUnknown={ifUnknown("resumed")}
          >
            {inWords()}
            <p>
              This resumes{" "}
              {id ? "that credential and all that it signed" : `every credential of that ${role ? "role" : "tenant"}`},
              apart from any that another pause stops.
            </p>
          </Confirm>
        )}
      </div>
    </Notice>
  );
}

/** The newest first. Those after the first `shown` targets are folded away. */
export function PauseNotices({
  pauses = [],
  make,
  shown = SHOWN,
}: {
  pauses?: readonly Pause[];
  make: MakeChange;
  shown?: number;
}): VNode {
  const byTarget = new Map<string, Pause[]>();
  for (const pause of pauses.toReversed()) byTarget.set(rowKey(pause), [...(byTarget.get(rowKey(pause)) ?? []), pause]);
  const notices = [...byTarget].map(([key, some]) => <PauseNotice key={key} pauses={some} make={make} />);
  return (
    <>
      {notices.slice(0, shown)}
      {notices.length > shown && (
        <details>
          <summary>Older pauses ({notices.length - shown})</summary>
          {notices.slice(shown)}
        </details>
      )}
    </>
  );
}
