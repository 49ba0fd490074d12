// The menu, and the page that the URL names.
import type { VNode } from "preact";
import { useEffect, useRef } from "preact/hooks";
import { type Operator, signOut } from "./data/api.ts";
import { useAction } from "./data/use-action.ts";
import { Activity } from "./pages/activity.tsx";
import { ApprovalPage, Approvals } from "./pages/approvals.tsx";
import { Checks } from "./pages/checks.tsx";
import { CommandLine } from "./pages/command-line.tsx";
import { CredentialPage } from "./pages/credential.tsx";
import { Credentials } from "./pages/credentials.tsx";
import { Overview } from "./pages/overview.tsx";
import { RolePage } from "./pages/role.tsx";
import { Roles } from "./pages/roles.tsx";
import { Sign } from "./pages/sign.tsx";
import { Webhooks } from "./pages/webhooks.tsx";
import { numberWaiting, useWaiting } from "./parts/approval/waiting.ts";
import { WithDialogs } from "./parts/confirm.tsx";
import { Brand, Empty, Heading, Problem } from "./parts/layout.tsx";
import { StaleNotice } from "./parts/stale-notice.tsx";
import { Link, toHref, usePlace } from "./router.tsx";
import { useSession } from "./session.ts";

interface Section {
  label: string;
  list(): VNode;
  one?(props: { id: string }): VNode;
  /** It is in the menu only for those who may call this RPC. */
  needs?: string;
}

const SECTIONS: Record<string, Section> = {
  "": { label: "Overview", list: Overview },
  approvals: { label: "Approvals", list: Approvals, one: ApprovalPage },
  activity: { label: "Activity", list: Activity },
  credentials: { label: "Credentials", list: Credentials, one: CredentialPage },
  roles: { label: "Roles", list: Roles, one: RolePage },
  webhooks: { label: "Webhooks", list: Webhooks },
  checks: { label: "Checks", list: Checks, needs: "CheckDeployment" },
};

function pageAt([name = "", id, ...rest]: readonly string[], { isSso }: Operator): VNode {
  if (isSso && name === "command-line" && id === undefined) return <CommandLine />;
  const section = Object.hasOwn(SECTIONS, name) && rest.length === 0 ? SECTIONS[name] : undefined;
  if (section && id === undefined) return <section.list />;
  if (section && name === "credentials" && id === "new") return <Sign />;
  if (section?.one && id) return <section.one id={id} />;
  return (
    <>
      <Heading title="Page not found" />
      <Empty>
        The console has no page at this address. <Link href={toHref("")}>Go to the overview</Link>.
      </Empty>
    </>
  );
}

export function Shell({ operator, onSignedOut }: { operator: Operator; onSignedOut(): void }): VNode {
  const { path } = usePlace();
  const { ended, may } = useSession();
  const waiting = useWaiting();
  const leaving = useAction("You may still be signed in.");
  const main = useRef<HTMLElement>(null);
  const [view, badge] = [path.join("/"), numberWaiting(waiting)];
  const lastView = useRef(view);

  useEffect(() => {
    document.title = `${badge && `(${badge}) `}${main.current?.querySelector("h1")?.textContent} · stripe-proxy`;
  });
  // As a new page would: the keyboard and a screen reader start at its top.
  useEffect(() => {
    if (lastView.current === view) return;
    lastView.current = view;
    main.current?.focus({ preventScroll: true });
    scrollTo(0, 0);
  }, [view]);

  return (
    <div class="shell" hidden={ended}>
      <header class="side">
        <button type="button" class="skip" onClick={() => main.current?.focus()}>
          Skip to content
        </button>
        <Brand />
        <nav aria-label="Pages">
          {Object.entries(SECTIONS)
            .filter(([, { needs }]) => !needs || may(needs))
            .map(([name, { label }]) => (
              <Link key={name} href={toHref(name)} current={name === (path[0] ?? "")}>
                {label} {name === "approvals" && badge && <span class="count">{badge}</span>}
              </Link>
            ))}
          {operator.isSso && (
            <Link href={toHref("command-line")} current={view === "command-line"}>
              Command-line token
            </Link>
          )}
        </nav>
        <div class="who">
          <p>
            <strong title={operator.name}>{operator.name}</strong> <span class="muted">{operator.access} access</span>
          </p>
          <button type="button" onClick={() => leaving.run(() => signOut().then(onSignedOut))}>
            Sign out
          </button>
          <Problem error={leaving.error} />
        </div>
      </header>
      <main ref={main} tabIndex={-1}>
        <WithDialogs key={view}>{pageAt(path, operator)}</WithDialogs>
        <StaleNotice />
      </main>
    </div>
  );
}
