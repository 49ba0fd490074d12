import type { VNode } from "preact";
import type { Pause } from "../../../gen/stripeproxy/v1/status_service_pb.ts";
import { api } from "../data/api.ts";
import { useSession } from "../session.ts";
import type { MakeChange } from "./change.tsx";
import { Confirm, ReasonField } from "./confirm.tsx";
import { Notice } from "./layout.tsx";
import { CredentialLink, RoleLink, Text, Time } from "./values.tsx";

type Target = Partial<Pick<Pause, "id" | "role" | "tenant">>;

const SHOWN = 3;

const rowKey = ({ id = "", role = "", tenant = "" }: Target): string => `${id} ${role} ${tenant}`;

/** Operators share one pause on a target, and a new one replaces it. A credential's pause stands beside theirs. */
const isFullyPaused = (target: Target, pauses: readonly Pause[] = []): boolean =>
  pauses.some((pause) => rowKey(pause) === rowKey(target) && !pause.writesOnly && !pause.actor.startsWith("cred_"));

export function PauseButton({
  target,
  pauses,
  make,
}: {
  target: Target;
  pauses?: readonly Pause[];
  make: MakeChange;
}): VNode | null {
  if (!useSession().may("PauseCredentials") || isFullyPaused(target, pauses)) return null;
  async function pause({ reason, writesOnly }: Record<string, string>): Promise<void> {
    if (writesOnly && isFullyPaused(target, (await api.status.getStatus({})).pauses))
      throw new Error(
        "Someone has just paused all its requests. Pausing writes only would let its reads through again.",
      );
    await make("Paused.", () => api.credentials.pauseCredentials({ ...target, reason, writesOnly: !!writesOnly }));
  }
  return (
    <Confirm
      label="Pause"
      title={target.id ? "Pause this credential?" : "Pause this role?"}
      confirm="Pause now"
      act={pause}
    >
      <p>
        Requests with {target.id ? "it, and with the credentials that it signed," : "its credentials"} are refused until
        someone resumes it.
      </p>
      <label class="check">
        <input type="checkbox" name="writesOnly" /> Pause writes only, and let reads go on
      </label>
      <ReasonField />
    </Confirm>
  );
}

function PauseInWords({ pause: { id, role, tenant, writesOnly, reason, actor, createTime } }: { pause: Pause }): VNode {
  return (
    <p>
      <strong>{writesOnly ? "Writes are" : "All requests are"} paused</strong> for{" "}
      {id ? <CredentialLink id={id} /> : role ? "the role " : `the tenant ${tenant}`}
      {role && <RoleLink id={role} />}, by {actor || "someone who cannot be verified"} <Time of={createTime} />.{" "}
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
            act={() => make("Resumed.", () => api.credentials.resumeCredentials({ id, role, tenant }))}
          >
            {inWords()}
            <p>Its requests go to Stripe again, unless its parent, role or tenant is paused too.</p>
          </Confirm>
        )}
      </div>
    </Notice>
  );
}

/** The newest first. */
export function PauseNotices({ pauses = [], make }: { pauses?: readonly Pause[]; make: MakeChange }): VNode {
  const byTarget = new Map<string, Pause[]>();
  for (const pause of pauses.toReversed()) byTarget.set(rowKey(pause), [...(byTarget.get(rowKey(pause)) ?? []), pause]);
  const notices = [...byTarget].map(([key, some]) => <PauseNotice key={key} pauses={some} make={make} />);
  return (
    <>
      {notices.slice(0, SHOWN)}
      {notices.length > SHOWN && (
        <details>
          <summary>Older pauses ({notices.length - SHOWN})</summary>
          {notices.slice(SHOWN)}
        </details>
      )}
    </>
  );
}
