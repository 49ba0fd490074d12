/**
 * Stripe's minor units, where they are not hundredths. They differ from ISO 4217 in places: ISK and UGX have no
 * fractions and are in hundredths all the same, as are HUF and TWD, and MGA is whole.
 */
const NO_DECIMALS = new Set("bif clp djf gnf jpy kmf krw mga pyg rwf vnd vuv xaf xof xpf".split(" "));
const THREE_DECIMALS = new Set("bhd jod kwd omr tnd".split(" "));

let known: ReadonlySet<unknown> | undefined;

/** In lower case. */
export function isCurrency(code: unknown): code is string {
  known ??= new Set([...Intl.supportedValuesOf("currency").map((each) => each.toLowerCase()), "usdc"]);
  return known.has(code);
}

/** As in `1,234.50 USD`. */
export function formatMoney(amountMinor: number | bigint, currency: string): string {
  if (amountMinor < 0) return `-${formatMoney(-amountMinor, currency)}`;
  const decimals = NO_DECIMALS.has(currency) ? 0 : THREE_DECIMALS.has(currency) ? 3 : 2;
  const unit = 10n ** BigInt(decimals);
  const fraction = decimals === 0 ? "" : `.${String(BigInt(amountMinor) % unit).padStart(decimals, "0")}`;
  return `${(BigInt(amountMinor) / unit).toLocaleString("en-US")}${fraction} ${currency.toUpperCase()}`;
}

const symbols = new Map<string, string>();

/** Making a formatter is slow, and every refusal by a budget or rule says an amount. */
function currencySymbol(currency: string): string {
  if (!symbols.has(currency)) {
    const parts = new Intl.NumberFormat("en-US", { style: "currency", currency }).formatToParts(0);
    symbols.set(currency, parts.find(({ type }) => type === "currency")?.value ?? "");
  }
  return symbols.get(currency) as string;
}

/** As in `$1,234.50` or `CA$5.00`, for a sentence. */
export function moneyInWords(amountMinor: number | bigint, currency: string): string {
  if (amountMinor < 0) return `-${moneyInWords(-amountMinor, currency)}`;
  const plain = formatMoney(amountMinor, currency);
  if (!/^[a-z]{3}$/.test(currency)) return plain;
  const symbol = currencySymbol(currency);
  return /^[A-Z]*[^A-Z\s]$/.test(symbol) ? symbol + plain.split(" ")[0] : plain;
}
