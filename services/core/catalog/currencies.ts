/**
 * Stripe's minor units, where they are not hundredths. They differ from ISO 4217 in places: ISK and UGX have no
 * fractions and are in hundredths all the same, as are HUF and TWD, and MGA is whole.
 */
const NO_DECIMALS = new Set("bif clp djf gnf jpy kmf krw mga pyg rwf vnd vuv xaf xof xpf".split(" "));
const THREE_DECIMALS = new Set("bhd jod kwd omr tnd".split(" "));

export function knownCurrencies(): string[] {
  return [...Intl.supportedValuesOf("currency").map((code) => code.toLowerCase()), "usdc"];
}

/** As in `1,234.50 USD`. */
export function formatMoney(amountMinor: number | bigint, currency: string): string {
  if (amountMinor < 0) return `-${formatMoney(-amountMinor, currency)}`;
  const decimals = NO_DECIMALS.has(currency) ? 0 : THREE_DECIMALS.has(currency) ? 3 : 2;
  const unit = 10n ** BigInt(decimals);
  const fraction = decimals === 0 ? "" : `.${String(BigInt(amountMinor) % unit).padStart(decimals, "0")}`;
  return `${(BigInt(amountMinor) / unit).toLocaleString("en-US")}${fraction} ${currency.toUpperCase()}`;
}
