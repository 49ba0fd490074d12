// A new credential. Its text is in this component alone, and goes when the page is left.
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { SignCredentialResponse } from "../../../../gen/stripeproxy/v1/credential_service_pb.ts";
import { useRead } from "../../data/use-read.ts";
import { Link, toHref } from "../../router.tsx";
import { Copy } from "../copy.tsx";
import { Card, Facts, Heading, Loaded, Warnings } from "../layout.tsx";
import { PolicyInWords } from "../policy.tsx";
import { Text, Time } from "../values.tsx";
import { type Preview, previewSigning, type SignRequest } from "./preview.ts";
import { guessProxyUrl, SNIPPETS } from "./snippets.ts";

export interface Signing {
  request: SignRequest;
  response: SignCredentialResponse;
}

const USUAL_PROXY = `${location.protocol}//${location.hostname}:9090`;

const knownAddress = ({ url, port, tls }: Preview["proxy"]): string | undefined =>
  url ?? (port ? `${tls ? "https" : "http"}://${location.hostname}:${port}` : undefined);

function Snippets({ proxy, firstCall }: Preview): VNode {
  const [language, setLanguage] = useState("Node");
  const [address, setAddress] = useState(knownAddress(proxy) ?? USUAL_PROXY);
  const url = guessProxyUrl(address);
  return (
    <>
      <p class="muted">
        Put it in <code>STRIPE_CREDENTIAL</code>, and point Stripe's SDK at the proxy.
      </p>
      <label class="field">
        The proxy's address, as the program reaches it
        <input type="url" value={address} onInput={({ currentTarget }) => setAddress(currentTarget.value)} />
      </label>
      {!knownAddress(proxy) && address === USUAL_PROXY && (
        <p class="muted small">
          This is a guess, since no running proxy has a <code>--public-url</code>.
        </p>
      )}
      <div class="tabs">
        {Object.keys(SNIPPETS).map((name) => (
          <button key={name} type="button" aria-pressed={name === language} onClick={() => setLanguage(name)}>
            {name}
          </button>
        ))}
      </div>
      {url ? (
        <Copy what="snippet" text={SNIPPETS[language]?.(url, firstCall) ?? ""} />
      ) : (
        <p>Give an address such as {USUAL_PROXY}.</p>
      )}
    </>
  );
}

function UseIt({ request }: { request: SignRequest }): VNode {
  const preview = useRead(previewSigning, request, { once: true });
  return (
    <Card title="Use it">
      <Loaded read={preview}>{(found) => <Snippets {...found} />}</Loaded>
    </Card>
  );
}

export const Signed = ({ request, response: { credential, info, warnings } }: Signing): VNode => (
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
    <UseIt request={request} />
    <Card title="What it may do">
      {info?.policy && <PolicyInWords policy={info.policy} />}
      <Facts rows={[["Expires", <Time key="expires" of={info?.expireTime} exact absent="never" />]]} />
    </Card>
  </>
);
