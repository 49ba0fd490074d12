import { type Duration, durationFromMs } from "@bufbuild/protobuf/wkt";
import type { VNode } from "preact";
import { CredentialState } from "../../../gen/stripeproxy/v1/credential_service_pb.ts";
import { MIN_ID_SEARCH_CHARS } from "../../core/limits.ts";
import { DAY_MS } from "../../core/time.ts";
import { api } from "../data/api.ts";
import { usePage } from "../data/use-page.ts";
import { useRead } from "../data/use-read.ts";
import { CredentialTable } from "../parts/credential-table.tsx";
import { Heading, Message, useChoice } from "../parts/layout.tsx";
import { ChoiceFilter, RoleFilter, Search } from "../parts/search.tsx";
import { hrefWith, Link, type Query, toHref, usePlace } from "../router.tsx";
import { useSession } from "../session.ts";

const STATES = { "": "Any", ACTIVE: "Active", PAUSED: "Paused", EXPIRED: "Expired", REVOKED: "Revoked" };
const UNUSED = { "": "Any", "7d": "Unused for 7 days", "30d": "Unused for 30 days", "90d": "Unused for 90 days" };
const EXPIRES = { "": "Any", "1d": "Within a day", "14d": "Within 14 days", "30d": "Within 30 days" };
const KINDS = { "": "Signed", exchanged: "Exchanged for a token" };

const days = (choice: string): Duration | undefined =>
  choice ? durationFromMs(Number.parseInt(choice, 10) * DAY_MS) : undefined;

/** A whole id leads to its page, also with the quotes or the full stop that it was copied with. */
function hrefFor(fields: Query): string {
  const id = /^\W*(cred_\w{20})\W*$/.exec(fields.q ?? "")?.[1];
  return id ? toHref(`credentials/${id}`) : toHref("credentials", fields);
}

/** What else could explain it, so that it does not read as "there never was one". */
function NoMatch(): VNode {
  const { q, role, kind } = usePlace().query;
  const { error = "" } = useRead(api.roles.getRole, role ? { id: role } : undefined);
  return (
    <>
      No {kind ? "exchanged" : "signed"} credential matches. <Message text={error} />{" "}
      {q && q.length < MIN_ID_SEARCH_CHARS && `To search ids too, give at least ${MIN_ID_SEARCH_CHARS} characters. `}
      {!kind && (
        <>
          <Link href={hrefWith({ kind: "exchanged", page: "" })}>Look among those exchanged for a token</Link>, or{" "}
        </>
      )}
      <Link href={toHref("credentials")}>{kind ? "Clear" : "clear"} the search</Link>.
    </>
  );
}

export function Credentials(): VNode {
  const { page: _, ...query } = usePlace().query;
  const maySign = useSession().may("SignCredential");
  const page = usePage(api.credentials.listCredentials, "credentials", {
    search: query.q,
    role: query.role,
    state: CredentialState[useChoice("state", STATES) || "UNSPECIFIED"],
    unusedFor: days(useChoice("unused", UNUSED)),
    expiresWithin: days(useChoice("expires", EXPIRES)),
    exchanged: useChoice("kind", KINDS) === "exchanged",
  });

  const none = maySign ? (
    <>
      No credential is on record. <Link href={toHref("credentials/new")}>Sign one</Link>, and give it to a program in
      place of its Stripe key.
    </>
  ) : (
    "No credential is on record. Ask an admin to sign one."
  );
  return (
    <>
      <Heading title="Credentials" about="What programs use in place of your Stripe key.">
        {maySign && (
          <Link class="button primary" href={toHref("credentials/new")}>
            Sign a credential
          </Link>
        )}
      </Heading>
      <Search label="Search credentials" placeholder="Name, id or credential" hrefFor={hrefFor}>
        <ChoiceFilter label="State" name="state" choices={STATES} />
        <ChoiceFilter label="Use" name="unused" choices={UNUSED} />
        <ChoiceFilter label="Expires" name="expires" choices={EXPIRES} />
        <ChoiceFilter label="Kind" name="kind" choices={KINDS} />
        <RoleFilter />
      </Search>
      <div class="card">
        <CredentialTable page={page} empty={Object.keys(query).length > 0 ? <NoMatch /> : none} />
      </div>
    </>
  );
}
