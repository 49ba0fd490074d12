import fc from "fast-check";
import { expect, test } from "vitest";
import { FIELD_ROWS } from "../../gen/catalog/fields.ts";
import { fieldTypes } from "../../scripts/catalog/field-types.ts";
import { undeclared } from "../../scripts/catalog/sdk-fields.ts";
import { getFields } from "../../services/core/catalog/fields.ts";
import { PII_FIELDS } from "../../services/core/catalog/personal-data.ts";
import { scrub } from "../../services/core/response/scrub.ts";
import {
  leavesOf,
  OBJECTS,
  objectOf,
  PERSONAL,
  PERSONAL_NUMBER,
  TEXT,
  typeFaults,
} from "../support/catalog-objects.ts";

/** What `pii` set to null in release 1, wherever it stood. */
const RELEASE_1_NAMES =
  `account_holder_address account_holder_name additional_addresses additional_names address address_city address_kana
address_kanji address_line1 address_line2 address_state address_zip billing_address billing_details billing_zip
business_name buyer_address cardholder_address cardholder_name client_ip collected_information contact_email
contact_phone custom_fields customer_address customer_details customer_email customer_email_address customer_name
customer_phone customer_purchase_ip customer_shipping customer_tax_ids date_of_birth display_name dob email
email_address email_sent_to first_name first_name_kana first_name_kanji full_name full_name_aliases given_name
hosted_invoice_url id_number id_numbers individual individual_name instructions_email invoice_pdf ip ip_address
ip_address_location last_name last_name_kana last_name_kanji line1 line2 maiden_name matched_name name name_kana
name_kanji passenger_name payer_email payer_name pdf phone phone_number postal_code provided_details provided_name
raw_address receipt_email receipt_url refund_account_holder_address_city refund_account_holder_address_line1
refund_account_holder_address_line2 refund_account_holder_address_postal_code refund_account_holder_name
registered_address renter_id_number renter_name script_addresses script_names sender_address_line1 sender_name
shipping shipping_address shipping_address_zip shipping_details shipping_first_name shipping_last_name ssn_last_4
support_address support_email support_phone surname tax_id tax_ids unparsed_place_of_birth user_agent
verified_address verified_email verified_name verified_outputs verified_phone verified_phone_last4`.split(/\s+/);

const PII = { names: new Set<string>(), pii: true, anonymize: false };
const ANONYMIZE = { ...PII, pii: false, anonymize: true };
const scrubbed = (json, hiding) => scrub(json, { stripeKey: "sk_test_key", isError: false, hiding });
const view = (value, hiding) => JSON.parse(scrubbed(JSON.stringify(value), hiding));
const at = (value, path) => path.split(".").reduce((inner, key) => inner?.[key], value);

test("any object of the catalog stays valid for its type and leaks no marked text, bare, listed or in an event", () => {
  const check = (tag, pick, hiding) => {
    const object = objectOf(tag, pick);
    const shown = view(object, hiding);
    expect(typeFaults(shown, object)).toEqual([]);
    const marks = [PERSONAL, PERSONAL_NUMBER, ...(hiding.anonymize ? [TEXT] : [])];
    expect(leavesOf(shown, tag).filter(([, value]) => marks.includes(value))).toEqual([]);
    for (const name of ["id", "object", "amount", "currency", "status", "created", "livemode"])
      expect(shown[name], `${tag}.${name}`).toEqual(object[name]);
    if (tag.endsWith("event")) return;
    const untagged = { ...object, object: undefined };
    const event = { data: { previous_attributes: untagged, object }, object: "event" };
    const { data } = view({ data: [event], object: "list" }, hiding).data[0];
    expect(data).toEqual({ object: shown, previous_attributes: { ...shown, object: undefined } });
  };
  const hidings = [PII, ANONYMIZE, { ...PII, anonymize: true }];
  expect(OBJECTS.length).toBeGreaterThan(150);
  for (const tag of OBJECTS) for (const hiding of hidings) check(tag, undefined, hiding);
  fc.assert(
    fc.property(
      fc.constantFrom(...OBJECTS),
      fc.infiniteStream(fc.nat(), { noHistory: true }),
      fc.constantFrom(...hidings),
      (tag, numbers, hiding) => check(tag, (count) => numbers.next().value % count, hiding),
    ),
    { numRuns: 150 },
  );
});

test("of what release 1 hid, pii shows only the names of things, settings and amounts", () => {
  expect(PII_FIELDS).toEqual(expect.arrayContaining(RELEASE_1_NAMES));
  const shown = new Set();
  for (const tag of OBJECTS) {
    const object = objectOf(tag);
    const filtered = view(object, PII);
    for (const [path, value] of leavesOf(object)) {
      const names = path.split(".").filter((name) => name !== "0");
      const last = names.findLastIndex((name) => RELEASE_1_NAMES.includes(name));
      if (last >= 0 && at(filtered, path) === value) shown.add([tag, ...names.slice(0, last + 1)].slice(-2).join("."));
    }
  }
  const things = `application.name apps.secret.name billing.credit_grant.name billing.meter.display_name
    billing_portal.configuration.name climate.product.name climate.supplier.name coupon.name
    custom.display_name entitlements.feature.name features.name headers.name
    issuing.personalization_design.name issuing.physical_bundle.name jurisdiction.display_name
    marketing_features.name payment_method_configuration.name product.name radar.value_list.name
    reporting.report_type.name shipping_rate.display_name tax_code.name tax_rate.display_name
    tax_rate_details.display_name terminal.configuration.name terminal.deploy_plan.name
    terminal.device_asset.name terminal.device_deploy_group.name test_helpers.test_clock.name
    v2.core.event_destination.name`;
  const settings = `custom_text.shipping_address matching.dob matching.name name_collection.individual options.email
    options.phone rendering.pdf verification_fields.individual`;
  // Of these, only an enum that cannot be null is left, such as a check's `status`.
  const blocks = `identity.verification_report.email identity.verification_report.id_number
    identity.verification_report.phone tax.calculation.customer_details tax.transaction.customer_details`;
  expect([...shown].sort()).toEqual(
    `${things} ${settings} ${blocks} amount_details.shipping customer.tax_ids`.split(/\s+/).sort(),
  );
});

test.each([
  ["identity.verification_report", "document.number document.sex document.dob.year document.expiration_date.year"],
  ["radar.value_list_item", "value created_by"],
  ["person", "nationality gender political_exposure us_cfpb_data.race_details.race.0 requirements.errors.0.reason"],
  ["v2.core.account_person", "nationalities.0 legal_gender date_of_birth.year"],
  ["payment_method", "upi.vpa payto.pay_id cashapp.cashtag cashapp.buyer_id paypal.payer_id"],
  ["source", "sepa_credit_transfer.iban sepa_debit.mandate_url multibanco.refund_iban"],
  ["mandate", "payment_method_details.sepa_debit.url payment_method_details.bacs_debit.url"],
  ["dispute", "evidence.uncategorized_text evidence.access_activity_log evidence.cancellation_rebuttal"],
  ["issuing.dispute", "evidence.fraudulent.explanation"],
  ["review", "ip_address_location.latitude"],
  ["subscription", "cancellation_details.comment"],
])("pii and anonymize both hide the personal fields of %s", (tag, paths) => {
  const object = objectOf(tag);
  for (const path of paths.split(" ")) {
    expect(at(object, path), path).toBeDefined();
    for (const hiding of [PII, ANONYMIZE]) expect(at(view(object, hiding), path), path).not.toEqual(at(object, path));
  }
});

test("a tag that a caller could have written shows nothing", () => {
  const forged = { object: "product", name: "Pat" };
  const customer = {
    metadata: forged,
    newer: forged,
    deeper: [{ object: "price", product: forged }],
    object: "customer",
  };
  const event = { object: "event", data: { previous_attributes: { metadata: forged }, object: customer } };
  for (const body of [customer, event, { object: "billing.meter_event", payload: forged }])
    for (const hiding of [PII, ANONYMIZE]) expect(JSON.stringify(view(body, hiding))).not.toContain("Pat");
  expect(view(customer, PII).metadata).toEqual({ object: "product", name: "[redacted]" });
});

test("an object that the catalog lacks goes by names under pii, and keeps what all objects have under anonymize", () => {
  const common = {
    id: "or_1",
    object: "order",
    amount: 5,
    currency: "usd",
    status: "paid",
    created: 1,
    livemode: true,
  };
  const order = { ...common, Email: "pat@example.com", note: "Hi", payer: { object: "tax_id", value: "DE123" } };
  expect(view(order, PII)).toEqual({ ...order, Email: null, payer: { object: "tax_id", value: "[redacted]" } });
  expect(view(order, ANONYMIZE)).toEqual(common);
});

test("a thin event keeps its link, and its changes have the fields of the object that it names", () => {
  const related_object = { id: "txi_1", type: "tax_id", url: "/v1/tax_ids/txi_1" };
  const event = (value) => ({ changes: { after: { value, type: "eu_vat" } }, related_object, object: "v2.core.event" });
  for (const hiding of [PII, ANONYMIZE]) expect(view(event("DE123"), hiding)).toEqual(event("[redacted]"));
});

test("anonymize keeps deletions, the price list, and what older API versions embed", () => {
  const plan = { id: "Gold / year", object: "plan", nickname: "Gold", amount: 900, product: "The product" };
  const card = { object: "card", brand: "American Express", exp_year: 2030 };
  const charges = { object: "list", data: [{ object: "charge", amount: 900, source: card }], total_count: 1 };
  for (const body of [
    { id: "cus_1", object: "customer", deleted: true },
    { id: "ed_1", deleted: true },
    { object: "subscription", plan, quantity: 2, tax_percent: 19, current_period_end: 1 },
    { object: "payment_intent", charges },
    { object: "price", currency_options: { eur: { unit_amount: 800, unit_amount_decimal: "800.5" } } },
    { error: "invalid_grant" },
  ])
    expect(view(body, ANONYMIZE)).toEqual(body);
});

test("anonymize hides a value that is not of its field's kind, and a key that is not a code", () => {
  const customer = {
    object: "customer",
    balance: "Pat Personal",
    default_source: ["Pat"],
    delinquent: { name: "Pat" },
    invoice_settings: "Pat",
    test_clock: "https://example.com/Pat",
    invoice_credit_balance: { usd: 1, "Pat Personal": 2 },
  };
  expect(view(customer, ANONYMIZE)).toEqual({
    object: "customer",
    balance: 0,
    default_source: null,
    delinquent: null,
    invoice_settings: "[redacted]",
    test_clock: null,
    invoice_credit_balance: { usd: 1 },
  });
});

test("what anonymize keeps is spelt as it was, and any depth is read", () => {
  expect(
    scrubbed('{ "new": 1,\n "amount" : 12345678901234567890, "newer": [1],\t"\\u006fbject": "charge" }', ANONYMIZE),
  ).toBe('{ "amount" : 12345678901234567890,\t"\\u006fbject": "charge" }');
  const deep = (inner) => `${"[".repeat(100_000)}{"email":${inner}}${"]".repeat(100_000)}`;
  expect(scrubbed(deep('"pat@example.com"'), PII) === deep("null")).toBe(true);
  for (const broken of ["", '{"a":1,}', '{"a":"', "[1] 2"]) expect(scrubbed(broken, PII)).toBeUndefined();
});

test("every hash and object that a field names has a row", () => {
  const leafOf = (field) => (field.item ? leafOf(field.item) : field);
  const named = Object.keys(FIELD_ROWS).flatMap((row) =>
    [...getFields(row).values()].map((field) => leafOf(field).row),
  );
  expect(named.filter((row) => row !== "" && !(row in FIELD_ROWS))).toEqual([]);
});

test("the generator stops at a string field that nobody has classed, and at personal data that it could not hide", () => {
  const generate = (name, scalar) => {
    const field = { ...undeclared(), nullable: false, optional: false, scalars: new Set([scalar]) };
    return fieldTypes(new Map([["pet", { ...undeclared(), fields: new Map([[name, field]]) }]])).rows.get("pet");
  };
  for (const name of ["owner_handle", "value", "number"]) expect(() => generate(name, "string")).toThrow(`pet:${name}`);
  expect(() => generate("gender", "enum")).toThrow("pet:gender is personal");
  expect([generate("email", "string"), generate("legs", "number")]).toEqual(["email!=text", "legs=number"]);
});
