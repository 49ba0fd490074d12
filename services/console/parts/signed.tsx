// A new credential. Its text is in this component alone, and goes when the page is left.
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { SignCredentialResponse } from "../../../gen/stripeproxy/v1/credential_service_pb.ts";
import { Link, toHref } from "../router.tsx";
import { guessProxyUrl, SNIPPETS } from "../snippets.ts";
import { Copy } from "./copy.tsx";
import { Card, Facts, Heading, Warnings } from "./layout.tsx";
import { PolicyInWords } from "./policy.tsx";
import { Text, Time } from "./values.tsx";

/** A guess: the control plane does not know where programs reach a proxy. */
const USUAL_PROXY = `${location.protocol}//${location.hostname}:9090`;

function Snippets(): VNode {
  const [language, setLanguage] = useState("Node");
  const [address, setAddress] = useState(USUAL_PROXY);
  const url = guessProxyUrl(address);
  return (
    <Card title="Use it">
      <p class="muted">
        Put it in <code>STRIPE_CREDENTIAL</code>, and point Stripe's SDK at the proxy.
      </p>
      <label class="field">
        The proxy's address, as the program reaches it
        <input type="url" value={address} onInput={({ currentTarget }) => setAddress(currentTarget.value)} />
      </label>
      <div class="tabs">
        {Object.keys(SNIPPETS).map((name) => (
          <button key={name} type="button" aria-pressed={name === language} onClick={() => setLanguage(name)}>
            {name}
          </button>
        ))}
      </div>
      {url ? (
        <Copy what="snippet" text={SNIPPETS[language]?.(url) ?? ""} />
      ) : (
        <p>Give an address such as {USUAL_PROXY}.</p>
      )}
    </Card>
  );
}

export const Signed = ({ signed: { credential, info, warnings } }: { signed: SignCredentialResponse }): VNode => (
  <>
    <Heading
      title="Credential signed"
      about={
        <>
          <Text of={info?.name ?? ""} /> <code>{info?.id}</code>
        </>
      }
    >
      <Link class="button" href={toHref(`credentials/${info?.id}`)}>
        Done
      </Link>
    </Heading>
    <Warnings texts={warnings} />
    <Card title="Copy it now">
      <p class="muted">It is shown only this once. If it is lost, revoke it and sign another.</p>
      <Copy what="credential" text={credential} />
    </Card>
    <Snippets />
    <Card title="What it may do">
      {info?.policy && <PolicyInWords policy={info.policy} />}
      <Facts rows={[["Expires", <Time key="expires" of={info?.expireTime} exact absent="never" />]]} />
    </Card>
  </>
);
