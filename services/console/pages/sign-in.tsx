import type { VNode } from "preact";
import { useEffect, useRef } from "preact/hooks";
import { type Operator, pageData, signInWithToken } from "../data/api.ts";
import { submitted, useAction } from "../data/use-action.ts";
import { Brand, Problem } from "../parts/layout.tsx";
import { BASE } from "../router.tsx";

/** The person comes back to the view that they are on. */
function startSso(): void {
  const to = location.pathname.slice(BASE.pathname.length) + location.search;
  location.assign(`${pageData.ssoUrl}?${new URLSearchParams({ to })}`);
}

export function SignIn({ message, onSignedIn }: { message: string; onSignedIn(operator: Operator): void }): VNode {
  const { busy, error, run } = useAction("");
  const field = useRef<HTMLInputElement>(null);
  const ssoButton = useRef<HTMLButtonElement>(null);
  useEffect(() => {
    document.title = "Sign in · stripe-proxy";
    (ssoButton.current ?? field.current)?.focus();
  }, []);
  return (
    <main class="sign-in">
      <Brand />
      <form
        class="card"
        method="post"
        onSubmit={submitted(({ token = "" }) => run(() => signInWithToken(token).then(onSignedIn)))}
      >
        <h1>Console</h1>
        <Problem error={error ?? message} />
        {pageData.ssoUrl && (
          <button ref={ssoButton} type="button" class="primary" onClick={startSso}>
            Sign in with SSO
          </button>
        )}
        <label class="field">
          Token
          <input ref={field} name="token" type="password" autocomplete="current-password" required />
        </label>
        <button type="submit" class={pageData.ssoUrl ? undefined : "primary"} aria-disabled={busy}>
          Sign in
        </button>
        <p class="muted small">
          An admin makes yours with <code>stripe-proxy operators create</code>. From a terminal,{" "}
          <code>stripe-proxy console</code> prints a link that needs none.
        </p>
      </form>
    </main>
  );
}
