import type { Shape } from "./sdk-types.ts";

/** A route that Stripe serves and neither SDK has. */
export interface OlderRoute {
  route: string;
  /** The operation that it is, as `resource:action`. If an SDK has that one, it lends its parameters and result. */
  as: string;
  returns?: string;
  list?: boolean;
  host?: string;
}

const READS = { list: "GET ~", retrieve: "GET ~/{}" };
const ALL = { ...READS, create: "POST ~", update: "POST ~/{}", delete: "DELETE ~/{}" };

/** The usual routes of a resource at another path. */
function at(path: string, resource: string, actions: Record<string, string>): OlderRoute[] {
  return Object.entries(actions).map(([action, route]) => ({
    route: route.replace("~", path),
    as: `${resource}:${action}`,
  }));
}

export const OLDER_ROUTES: OlderRoute[] = [
  { route: "GET /v1/files/{}/contents", as: "files:contents", host: "files" },
  { route: "POST /v1/stripecli/sessions", as: "stripecli.sessions:create" },
  { route: "POST /v1/account/login_links", as: "accounts:create_login_link" },
  ...at("/v1/accounts/{}/bank_accounts", "external_accounts", {
    create: ALL.create,
    retrieve: ALL.retrieve,
    update: ALL.update,
    delete: ALL.delete,
  }),
  ...at("/v1/accounts/{}/people", "persons", ALL),
  { route: "POST /v1/application_fees/{}/refund", as: "application_fee_refunds:create", returns: "application_fee" },
  ...at("/v1/balance/history", "balance_transactions", READS),
  ...at("/v1/charges/{}/dispute", "disputes", { retrieve: "GET ~", update: "POST ~", close: "POST ~/close" }),
  { route: "POST /v1/charges/{}/refund", as: "refunds:create", returns: "charge" },
  ...at("/v1/charges/{}/refunds", "refunds", { ...READS, create: ALL.create, update: ALL.update }),
  ...at("/v1/customers/{}/bank_accounts", "sources", { ...ALL, verify: "POST ~/{}/verify" }),
  ...at("/v1/customers/{}/cards", "sources", ALL),
  { route: "GET /v1/customers/{}/discount", as: "customers:retrieve_discount", returns: "discount" },
  ...at("/v1/customers/{}/subscriptions", "subscriptions", {
    ...READS,
    create: ALL.create,
    update: ALL.update,
    cancel: ALL.delete,
    delete_discount: "DELETE ~/{}/discount",
  }),
  {
    route: "GET /v1/customers/{}/subscriptions/{}/discount",
    as: "subscriptions:retrieve_discount",
    returns: "discount",
  },
  { route: "GET /v1/issuing/settlements", as: "issuing.settlements:list", returns: "issuing.settlement", list: true },
  { route: "GET /v1/issuing/settlements/{}", as: "issuing.settlements:retrieve", returns: "issuing.settlement" },
  { route: "POST /v1/issuing/settlements/{}", as: "issuing.settlements:update", returns: "issuing.settlement" },
  ...at("/v1/link_account_sessions", "financial_connections.sessions", { create: ALL.create, retrieve: ALL.retrieve }),
  ...at("/v1/linked_accounts", "financial_connections.accounts", {
    ...READS,
    disconnect: "POST ~/{}/disconnect",
    refresh: "POST ~/{}/refresh",
    list_owners: "GET ~/{}/owners",
  }),
  {
    route: "GET /v1/sources/{}/mandate_notifications/{}",
    as: "sources:retrieve_mandate_notification",
    returns: "source_mandate_notification",
  },
  {
    route: "GET /v1/sources/{}/source_transactions/{}",
    as: "sources:retrieve_source_transaction",
    returns: "source_transaction",
  },
];

/** Expandable fields that API versions still in use return, and neither SDK declares. */
export const OLDER_FIELDS: Record<string, Shape> = {
  charge: { destination: { $: ["account"] }, dispute: { $: ["dispute"] } },
  payment_intent: { charges: { data: { $: ["charge"] }, has_more: {} } },
  subscription: { plan: { $: ["plan"] } },
};
