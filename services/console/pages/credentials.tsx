import { type Duration, durationFromMs } from "@bufbuild/protobuf/wkt";
import type { VNode } from "preact";
import { CredentialState } from "../../../gen/stripeproxy/v1/credential_service_pb.ts";
import { DAY_MS } from "../../core/time.ts";
import { api } from "../data/api.ts";
import { usePage } from "../data/use-page.ts";
import { CredentialTable } from "../parts/credential-table.tsx";
import { Heading, useChoice } from "../parts/layout.tsx";
import { ChoiceFilter, Filter, Search } from "../parts/search.tsx";
import { Link, toHref, usePlace } from "../router.tsx";
import { useSession } from "../session.ts";

const STATES = { "": "Any", ACTIVE: "Active", PAUSED: "Paused", EXPIRED: "Expired", REVOKED: "Revoked" };
const UNUSED = { "": "Any", "7d": "Unused for 7 days", "30d": "Unused for 30 days", "90d": "Unused for 90 days" };
const EXPIRES = { "": "Any", "1d": "Within a day", "14d": "Within 14 days", "30d": "Within 30 days" };
const KINDS = { "": "Signed", exchanged: "Exchanged for a token" };

const days = (choice: string): Duration | undefined =>
  choice ? durationFromMs(Number.parseInt(choice, 10) * DAY_MS) : undefined;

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
      No credentials yet. <Link href={toHref("credentials/new")}>Sign the first one</Link>, and give it to a program in
      place of its Stripe key.
    </>
  ) : (
    "No credentials yet. Ask an admin to sign one."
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
      <Search
        label="Search credentials"
        placeholder="Part of a name or an id, or the credential"
        hrefFor={(fields) =>
          /^cred_\w{19,20}$/.test(fields.q ?? "") ? toHref(`credentials/${fields.q}`) : toHref("credentials", fields)
        }
      >
        <ChoiceFilter label="State" name="state" choices={STATES} />
        <ChoiceFilter label="Use" name="unused" choices={UNUSED} />
        <ChoiceFilter label="Expires" name="expires" choices={EXPIRES} />
        <ChoiceFilter label="Kind" name="kind" choices={KINDS} />
        <Filter label="Role" name="role" />
      </Search>
      <div class="card">
        <CredentialTable
          page={page}
          empty={
            Object.keys(query).length > 0 ? (
              <>
                No credential matches. <Link href={toHref("credentials")}>Clear the search</Link>.
              </>
            ) : (
              none
            )
          }
        />
      </div>
    </>
  );
}
