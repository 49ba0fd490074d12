/** The API versions of the two SDKs that the catalog comes from. A test holds them to those. */
export const CATALOG_VERSIONS = { newest: "2026-12-16.endive", older: "2025-02-24.acacia" } as const;

/**
 * A look-up always names its version: an organisation's key needs one, and the fields that a check reads must not
 * depend on the caller or on an account's default. Newer versions hide an invoice's transfer and fee.
 */
export const lookUpVersion = (path: string): string =>
  path.startsWith("/v1/invoices/") ? CATALOG_VERSIONS.older : CATALOG_VERSIONS.newest;
