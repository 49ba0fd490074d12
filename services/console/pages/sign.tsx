import type { VNode } from "preact";
import { useLayoutEffect, useState } from "preact/hooks";
import { Empty, Heading } from "../parts/layout.tsx";
import { SignForm } from "../parts/sign/form.tsx";
import { Signed, type Signing } from "../parts/sign/signed.tsx";
import { useSession } from "../session.ts";

export function Sign(): VNode {
  const [signed, setSigned] = useState<Signing>();
  const maySign = useSession().may("SignCredential");
  // On a phone the button is far down the form, and the credential and its warnings come at the top.
  useLayoutEffect(() => {
    if (signed) scrollTo(0, 0);
  }, [signed]);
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
