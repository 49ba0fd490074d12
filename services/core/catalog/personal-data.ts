const GROUPS = {
  names: `account_holder_name additional_names business_name cardholder_name customer_name display_name
    doing_business_as first_name first_name_kana first_name_kanji full_name full_name_aliases given_name
    individual_name last_name last_name_kana last_name_kanji maiden_name matched_name name name_kana name_kanji
    passenger_name payer_name provided_name refund_account_holder_name registered_name renter_name script_names
    sender_name shipping_first_name shipping_last_name surname verified_name`,
  contacts: `contact_email contact_phone customer_email customer_email_address customer_phone email email_address
    email_sent_to hashed_account_email_address instructions_email payer_email phone phone_number receipt_email
    support_email support_phone verified_email verified_phone verified_phone_last4`,
  places: `account_holder_address additional_addresses address address_city address_kana address_kanji address_line1
    address_line2 address_state address_zip billing_address billing_zip buyer_address cardholder_address
    customer_address customer_shipping latitude line1 line2 longitude personal_address postal_code raw_address
    refund_account_holder_address_city refund_account_holder_address_line1 refund_account_holder_address_line2
    refund_account_holder_address_postal_code refund_account_holder_address_state registered_address script_addresses
    sender_address_line1 shipping shipping_address shipping_address_zip shipping_details shipping_tracking_number
    support_address to_postal_code tracking_number verified_address`,
  identity: `business_vat_id customer_tax_ids date_of_birth dob driver_identification_number driver_tax_number
    id_number id_numbers individual renter_id_number ssn_last_4 tax_id tax_ids unparsed_place_of_birth
    vehicle_identification_number verified_outputs`,
  traits: `ethnicity ethnicity_other gender legal_gender minority_owned_business_designation nationalities nationality
    political_exposure race race_other self_identified_gender sex unparsed_sex us_cfpb_data`,
  accountsAndHandles: `account_number buyer_id cashtag clabe iban pay_id payer_id refund_iban sender_account_number
    sender_iban vpa`,
  network: `client_ip customer_device_fingerprint customer_device_id customer_purchase_ip device_fingerprint ip
    ip_address ip_address_location user_agent`,
  wholeBlocks: "billing_details collected_information custom_fields customer_details provided_details",
  publicPagesThatShowThem: `hosted_invoice_url hosted_regulatory_receipt_url hosted_voucher_url invoice_pdf mandate_url
    pdf receipt_url`,
};

/**
 * The names that `pii` hides where the catalog does not know the field: in metadata, and in other API versions. The
 * catalog's generator takes them as personal too, short of an exception. A test holds the manual's copy to this list.
 */
export const PII_FIELDS: readonly string[] = Object.values(GROUPS).flatMap((names) => names.split(/\s+/));
