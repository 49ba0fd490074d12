import { DEFAULT_TENANT } from "./credential/credential.ts";
import type { Keyring } from "./credential/keyring.ts";
import { SealedTable, UNREADABLE } from "./feed/sealed.ts";
import type { FeedState } from "./feed/state.ts";
import { FieldError } from "./field-error.ts";
import { quote, withoutSecrets } from "./text.ts";

export interface TenantSecrets {
  /** Empty for `default` when its key comes from `--stripekey`. */
  stripeKey: string;
  webhookSecrets: string[];
  updateTimeMs: number;
}

export function checkTenantId(field: string, id: string): void {
  if (!/^[A-Za-z0-9][\w.-]{0,63}$/.test(id) || withoutSecrets(id) !== id)
    throw new FieldError(field, `${quote(id)} is not a tenant id: use up to 64 letters, digits, '_', '.' or '-'.`);
}

/** The tenants in the feed, and `default` from `--stripekey`. */
export class Tenants {
  readonly stored: SealedTable<TenantSecrets>;

  constructor(
    feed: FeedState,
    keyring: Keyring,
    public configuredKey: string | undefined,
  ) {
    this.stored = new SealedTable("t", feed.tenants, keyring);
  }

  ids(): string[] {
    return [...new Set([...this.stored.ids(), ...(this.configuredKey ? [DEFAULT_TENANT] : [])])].sort();
  }

  stripeKeyOf(id: string): string | typeof UNREADABLE | undefined {
    if (id === DEFAULT_TENANT && this.configuredKey) return this.configuredKey;
    const secrets = this.stored.get(id);
    return secrets === UNREADABLE ? secrets : secrets?.stripeKey || undefined;
  }
}

export const undecryptable = (id: string): string =>
  `The tenant ${quote(id)} cannot be decrypted. Add the --secret that it was stored under.`;
