import type { VNode } from "preact";
import type { CredentialChange } from "../../../../gen/stripeproxy/v1/credential_service_pb.ts";
import { changeInWords } from "../../../core/words/credentials.ts";
import { Card } from "../layout.tsx";
import { localTime, Text } from "../values.tsx";

/** Who revoked or narrowed a credential, the newest first. It takes no room while nobody has. */
export const History = ({ id, changes }: { id: string; changes: readonly CredentialChange[] }): VNode | null =>
  changes.length === 0 ? null : (
    <Card title="History">
      <ul class="rows">
        {changes.toReversed().map((change, index) => (
          <li key={index}>
            <Text of={changeInWords(change, id, (time) => `on ${localTime(time)}`)} />
          </li>
        ))}
      </ul>
    </Card>
  );
