export const KIB = 1024;
export const MIB = 1024 * KIB;

export const LIMITS = {
  credentialChars: 2048,
  /** Of a credential's name. */
  nameChars: 200,
  headerBytes: 16 * KIB,
  bodyBytes: MIB,
  unauthenticatedBodyBytes: 16 * KIB,
  parameters: 20_000,
  nesting: 32,
  uploadBytes: 256 * MIB,
  filteredResponseBytes: 32 * MIB,
  rpcMessageBytes: 64 * KIB,
  /** The most items in one page of a list. */
  pageSize: 1000,
  /** So many fit in an RPC message, however long their events' ids are. */
  deliveryIdsPerCall: 200,
  eventBytes: MIB,
  delegationDepth: 4,
  roles: 20_000,
  roleBytes: 16 * KIB,
  allRolesBytes: 16 * MIB,
  pauses: 10_000,
  /** The feed entries that the descendants of one root credential may add, for each length of life. */
  delegateChanges: 25_000,
  operators: 1000,
  rules: 100,
  /** For one role or root credential. */
  waitingApprovals: 100,
  /** How long an approval can be read after it has ended. */
  approvalKeptDays: 30,
  heldBytes: 64 * KIB,
  heldAnswerBytes: MIB,
} as const;

/** A shorter text is in too many ids by chance, so a search looks for it only in names. */
export const MIN_ID_SEARCH_CHARS = 6;

/** Stripe repeats an event for three days, and only a delivery that is still kept makes the repeat a no-op. */
export const DELIVERY_KEPT_DAYS = { finished: 4, failed: 30 } as const;
/** Most subscribers may be unable to read most events, so what is listed of that must not grow with their number. */
export const MAX_WITHHELD_ON_ARRIVAL = { ofOneEvent: 10, inAll: 5000 } as const;
