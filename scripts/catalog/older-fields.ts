const TAX_PERCENT = "tax_percent?=number";

/**
 * Fields that neither SDK declares, though Stripe sends them under API versions from 2019 on, in the notation of
 * core/catalog/fields.ts. Without a row here `anonymize` drops a field, and `pii` goes by its name.
 */
export const UNDECLARED_FIELDS: Record<string, string> = {
  "card:": "recipient?=@",
  "charge:": "destination?=@account dispute?=@dispute order?=@",
  "charge:payment_method_details.acss_debit": "country?=country",
  "charge:payment_method_details.card.three_d_secure": "authenticated~=boolean succeeded~=boolean",
  "checkout.session:": "display_items?=[(display_item shipping?!=any shipping_rate?=@shipping_rate",
  "customer:": "account_balance~=number default_currency?=currency tax_info?!=any tax_info_verification?!=any",
  "invoice:": `application_fee?=number billing~=code closed~=boolean date~=number finalized_at?=number
    forgiven~=boolean ${TAX_PERCENT}`,
  "invoiceitem:": "unified_proration~=boolean",
  "issuing.authorization:": `authorized_amount~=number authorized_currency~=currency held_amount~=number
    held_currency~=currency pending_authorized_amount~=number pending_held_amount~=number wallet_provider?=code`,
  "issuing.dispute:": "disputed_transaction~=@issuing.transaction reason~=code",
  "issuing.dispute:evidence.fraudulent": "dispute_explanation?!=text",
  "issuing.dispute:evidence.other": "dispute_explanation!=text",
  "line_item:": "unified_proration~=boolean",
  "payment_intent:": "allowed_source_types~=[code charges~=(charges",
  "payment_method:link": "country~=country",
  "person:relationship": "account_opener?=boolean",
  "product:": "attributes?=[price_list caption?=price_list features~=[(feature",
  "subscription:": `billing~=code plan?=@plan quantity?=number start~=number ${TAX_PERCENT}`,
  "subscription_schedule:": "billing~=code renewal_behavior~=code",
  "subscription_schedule:phases": `plans~=[(phase_plan ${TAX_PERCENT}`,
};

/** The hashes that those fields name. */
export const UNDECLARED_HASHES: Record<string, string> = {
  charges: "data=[@charge has_more=boolean object=enum total_count~=number url=link",
  display_item: "amount~=number currency~=currency plan~=@plan quantity~=number sku~=@ type~=code",
  feature: "name~=price_list",
  phase_plan: "plan=@plan price~=@price quantity~=number tax_rates?=[@tax_rate",
};
