// Who is signed in, and so whether the pages or the form to sign in are shown.
import type { VNode } from "preact";
import { useEffect, useMemo, useState } from "preact/hooks";
import { actAs, type Operator, pageData, sessionEnds, signInWithCode, whoIsSignedIn } from "./data/api.ts";
import { errorMessage, wasAnswered } from "./data/errors.ts";
import { refreshInMs } from "./data/refresh.ts";
import { SignIn } from "./pages/sign-in.tsx";
import { BASE } from "./router.tsx";
import { SessionContext } from "./session.ts";
import { Shell } from "./shell.tsx";

interface State {
  operator?: Operator | null;
  /** The form is shown, with this message. */
  signInBecause?: string;
  /** The control plane could not say whether someone is signed in. */
  isUnsure?: boolean;
}

/** A sign-in link's code leaves the address bar and the history before it is used. */
function takeCode(): string | undefined {
  const code = /^#code=([\w.-]*)/.exec(location.hash)?.[1];
  if (code !== undefined) history.replaceState(null, "", location.pathname + location.search);
  return code;
}

async function start(code: string | undefined): Promise<State> {
  try {
    const operator = await (code === undefined ? whoIsSignedIn() : signInWithCode(code));
    return operator ? { operator } : { signInBecause: "" };
  } catch (error) {
    // A used link does not sign out whoever is signed in already.
    const operator = code !== undefined && (await whoIsSignedIn().catch(() => null));
    if (operator) return { operator };
    return { signInBecause: errorMessage(error), isUnsure: code === undefined && !wasAnswered(error) };
  }
}

export function App(): VNode {
  const [state, setState] = useState<State>({});
  const { operator, signInBecause } = state;

  useEffect(() => {
    if (!state.isUnsure) return undefined;
    const askAgain = (): unknown => start(undefined).then((next) => setState((now) => (now === state ? next : now)));
    const timer = setTimeout(askAgain, refreshInMs());
    return () => clearTimeout(timer);
  }, [state]);

  useEffect(() => {
    if (pageData.ssoProblem) {
      history.replaceState(null, "", BASE);
      setState({ signInBecause: pageData.ssoProblem });
    } else void start(takeCode()).then(setState);
    addEventListener("hashchange", () => {
      const code = takeCode();
      if (code !== undefined) void start(code).then(setState);
    });
    // Another tab may have signed in, as the same operator or another.
    sessionEnds.addEventListener("end", async () => {
      const now = await whoIsSignedIn().catch(() => null);
      setState((before) =>
        now ? { operator: now } : { signInBecause: "Your session has ended. Sign in again.", ...before },
      );
    });
  }, []);

  const drafts = useMemo(() => new Map<string, string>(), [operator?.name]);
  actAs(operator?.name);
  const ended = signInBecause !== undefined;
  return (
    <>
      {operator && (
        <SessionContext.Provider
          value={{ name: operator.name, drafts, may: (rpc) => operator.may.includes(rpc), ended }}
        >
          <Shell key={operator.name} operator={operator} onSignedOut={() => setState({ signInBecause: "" })} />
        </SessionContext.Provider>
      )}
      {ended && <SignIn message={signInBecause} onSignedIn={(signedIn) => setState({ operator: signedIn })} />}
    </>
  );
}
