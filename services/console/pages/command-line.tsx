import { timestampFromMs } from "@bufbuild/protobuf/wkt";
import type { VNode } from "preact";
import { getToken } from "../data/api.ts";
import { useRead } from "../data/use-read.ts";
import { Copy } from "../parts/copy.tsx";
import { Card, Heading, Loaded } from "../parts/layout.tsx";
import { Time } from "../parts/values.tsx";

export function CommandLine(): VNode {
  const load = useRead(getToken, {}, { once: true });
  return (
    <>
      <Heading title="Command-line token" />
      <Loaded read={load}>
        {({ token, expireTimeMs }) => (
          <Card title="Use it in a terminal">
            <p class="muted">
              Put it in <code>STRIPE_PROXY_ADMIN_TOKEN</code>. It has your name and your access, and ends with this
              session: when you sign out, or else <Time of={timestampFromMs(expireTimeMs)} />.
            </p>
            <Copy what="token" text={token} />
          </Card>
        )}
      </Loaded>
    </>
  );
}
