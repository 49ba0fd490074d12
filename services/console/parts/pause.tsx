import type { VNode } from "preact";
import type { Pause } from "../../../gen/stripeproxy/v1/status_service_pb.ts";
import { api } from "../api.ts";
import { useSession } from "../hooks/use-session.ts";
import type { MakeChange } from "./change.tsx";
import { Confirm, ReasonField } from "./confirm.tsx";
import { Notice } from "./layout.tsx";
import { CredentialLink, RoleLink, Text, Time } from "./values.tsx";

const Paused = ({ pause: { id, role, tenant } }: { pause: Pause }): VNode =>
  id ? (
    <CredentialLink id={id} />
  ) : role ? (
    <>
      the role <RoleLink id={role} />
    </>
  ) : (
    <>the tenant {tenant}</>
  );

export function PauseButton({
  target,
  make,
}: {
  target: { id: string } | { role: string };
  make: MakeChange;
}): VNode | null {
  if (!useSession().may("PauseCredentials")) return null;
  return (
    <Confirm
      label="Pause"
      title={"id" in target ? "Pause this credential?" : "Pause this role?"}
      confirm="Pause now"
      act={({ reason, writesOnly }) =>
        make("Paused.", () => api.credentials.pauseCredentials({ ...target, reason, writesOnly: !!writesOnly }))
      }
    >
      <p>
        Requests with {"id" in target ? "it, and with the credentials that it signed," : "its credentials"} are refused
        until someone resumes it.
      </p>
      <label class="check">
        <input type="checkbox" name="writesOnly" /> Pause writes only, and let reads go on
      </label>
      <ReasonField />
    </Confirm>
  );
}

export function PauseNotice({ pause, make }: { pause: Pause; make: MakeChange }): VNode {
  const { id, role, tenant, writesOnly, reason, actor, createTime } = pause;
  const mayResume = useSession().may("ResumeCredentials");
  return (
    <Notice style="yellow">
      <div class="spread">
        <p>
          <strong>{writesOnly ? "Writes are" : "All requests are"} paused</strong> for <Paused pause={pause} />, by{" "}
          {actor || "someone who cannot be verified"} <Time of={createTime} />.{" "}
          {reason && (
            <q>
              <Text of={reason} />
            </q>
          )}
        </p>
        {mayResume && (
          <Confirm
            label="Resume"
            title="Lift this pause?"
            confirm="Resume now"
            act={() => make("Resumed.", () => api.credentials.resumeCredentials({ id, role, tenant }))}
          >
            <p>
              Requests for <Paused pause={pause} /> go to Stripe again, unless another pause covers them.
            </p>
          </Confirm>
        )}
      </div>
    </Notice>
  );
}

export const PauseNotices = ({ pauses = [], make }: { pauses?: readonly Pause[]; make: MakeChange }): VNode => (
  <>
    {pauses.map((pause) => (
      <PauseNotice key={[pause.id, pause.role, pause.tenant, pause.actor].join(" ")} pause={pause} make={make} />
    ))}
  </>
);
