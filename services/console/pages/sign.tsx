import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { Empty, Heading } from "../parts/layout.tsx";
import { SignForm } from "../parts/sign/form.tsx";
import { Signed, type Signing } from "../parts/sign/signed.tsx";
import { useSession } from "../session.ts";

export function Sign(): VNode {
  const [signed, setSigned] = useState<Signing>();
  const maySign = useSession().may("SignCredential");
  if (signed) return <Signed {...signed} />;
  return (
    <>
      <Heading title="Sign a credential" about="Give it only what its program needs." />
      {maySign ? (
        <SignForm onSigned={setSigned} />
      ) : (
        <Empty>Signing needs admin access. Ask an admin for a credential.</Empty>
      )}
    </>
  );
}
