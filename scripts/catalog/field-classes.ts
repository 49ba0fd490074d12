// What each string field of Stripe's objects holds. Model-labelled, from the SDKs' field names and doc comments.
// A rule is a name, the end of a path (`errors.reason`) or a whole path (`product:name`), with nothing for a list or
// a map on the way. The longest rule that fits wins. The names in personal-data.ts count as `personal`.
// Enums, decimals and expandable fields are classed by their type. `value` and `number` have no rule by name alone,
// since they hold anything.

export const FIELD_CLASSES = {
  /** The id of a Stripe object. */
  id: `account account_activity account_evaluation adjustment app application back ca_certificate_file calculation charge
    checkout_session client_certificate_file configuration_overrides connected_account context credit_reversal
    currency_conversion customer customer_account debit_reversal default_launch_app default_mandate
    default_payment_method destination destination_payment_method device_asset device_asset_version
    device_asset_versions_to_install device_assets_to_uninstall device_deploy_group device_deploy_groups
    duplicate_charge_id fee_batch file files financial_account financial_address financial_connections_account flow
    from_account front generated_card icon id inbound_transfer inquiry invoice invoice_item invoice_line_item
    invoice_line_items issuing_authorization issuing_card issuing_dispute issuing_transaction latest_deploy_plan
    latest_outbound_setup_intent latest_payment_attempt_record line_item_ids location logo mandate meter on_behalf_of
    origin_payment_method original_line_item original_transaction outbound_payment outbound_transfer ownership parent
    payment_flow_file payment_intent payment_intent_id payment_method payment_method_configuration payment_record
    payout payout_intent payout_method payout_methods performance_location person previous_authentication
    private_key_file promotion_code quote reader received_credit received_credits received_debit received_debits
    recipient recipient_verification recovered_from refund_group related_customer related_customer_account
    released_subscription reserve_release resource rule setup_intent shipping_rate signal snapshot_event sold_by source
    source_flow subscription subscription_item supporting_files additional_files tax_code tax_rate template test_clock
    topup transaction transaction_refresh transfer treasury_transaction trial_offer us_bank_account v1_id value_list
    verification_flow verification_session
    three_d_secure.card selfie.document selfie.selfie data.account_id data.transaction_id
    apps.install:created_by`,

  /** One of a few values, though the SDK does not list them. The shop's own domains count. */
  code: `account_holder_type account_type action additional address_line1_check address_postal_code_check
    address_zip_check advice_code allowed_payment_method_types alternative_fields_due amount_tax_display api_version
    authorization_response_code available bank brand brand_product cardholder_verification_method category
    category_code chargeback_loss_reason_code columns content_type currently_due cvc_check cvm_type data_type
    decline_code default_columns details_code display_brand eci electronic_commerce_indicator enabled_events
    events_from eventually_due excluded_payment_method_types export_purpose_code failure_code failure_reason fraud_type
    funding funding_method interval locale mcc method minimum missing_fields network network_advice_code
    network_decline_code network_reason_code network_status object original_fields_due param past_due
    payment_method_categories payment_method_category payment_method_type payment_method_types pending_verification
    permissions_granted permissions_pending pos_entry_mode preferred preferred_language preferred_locale
    preferred_locales provider province purchase_type read_method reason_code reference_status reference_type
    refund_account_holder_type refund_attributes_method refund_attributes_status report_type reporting_category
    requirement return_code risk_level service_agreement service_type snapshot_api_version source_flow_type source_type
    status stripe_name stripe_report supported_payment_methods timezone tokenization_method type unit usage user_report
    wallet weekly_anchor
    card.three_d_secure three_d_secure.three_d_secure error.code last_error.code dispute:reason outcome.reason
    review:reason source_mandate_notification:reason jurisdiction.state tax_rate_details.state us.state
    apple_pay_domain:domain_name payment_method_domain:domain_name`,

  currency: `currencies currency default_currency default_settlement_currency holds_currencies merchant_currency
    minimum_amount_currency presentment_currency settlement_currency source_currency spending_limits_currency
    supported_currencies supported_payment_currencies to_currency`,

  country: `account_country acquirer_country address_country allowed_merchant_countries blocked_merchant_countries
    countries country country_of_domicile issuing_country purchase_country refund_account_holder_address_country
    sender_address_country supported_bank_account_currencies supported_transfer_countries`,

  /** When something happens. A birth date is personal. */
  time: `acknowledged_at available_at canceled_at claimed_at consumed_at created date effective_at end_date end_time
    evaluated_at execute_on expected_arrival_date expected_debit_date expires expires_at failed_at fiscal_year_end
    lock_expires_at minimum_transition_date occurred_at posted_at processing_at processing_date requires_action_at
    returned_at sent start_date start_time succeeded_at target_date tax_invoice_month time timestamp updated
    url_expires_at validation_end validation_start void_at`,

  /** A figure in a string. */
  decimal: `amount_decimal exchange_rate exp_month exp_year flat_amount_decimal gross_amount_decimal
    local_amount_decimal metric_tons national_amount_decimal percentage_decimal unit_amount_decimal
    unit_amount_excluding_tax value_decimal`,

  /** A path that an SDK follows. A list's `url` is one too. */
  link: "related_object.url",

  /** The price list's own text, and the ids that users choose for its entries. */
  price_list: `coupon event_name event_payload_key lookup_key price prices product products unit_label
    billing.meter:display_name climate.product:name climate.supplier:name coupon:id coupon:name
    entitlements.feature:name marketing_features.name plan:id plan:nickname price:id price:nickname product:description
    product:id product:name product:statement_descriptor shipping_rate:display_name tax_code:name tax_rate:description
    tax_rate:display_name tax_rate:jurisdiction tax_rate:state jurisdiction.display_name tax_rate_details.display_name
    promotion_code:code prices.id`,

  /** Identifies or describes a person, or is prose by or about one. These rules bind fields of any type. */
  personal: `access_activity_log alphanumeric_id booking_number cancellation_policy_disclosure cancellation_rebuttal city
    comment customer_account_id customer_data details driver_id duplicate_charge_explanation eori_number
    evidence_customer_signature explanation export_license_id filename public_name reason_for_filing
    refund_policy_disclosure refund_refusal_explanation registration_number return_description state town
    tracking_url transaction_hash uncategorized_text unspecified_id user_id username vat vehicle_number
    administrative_address normalized_address physical_address principal_place_of_business
    au_becs_debit.url bacs_debit.url sepa_debit.url regulatory_receipt.url
    canceled.cancellation_reason service_not_as_described.cancellation_reason canceled.product_description
    disputed_transaction.product_description evidence.product_description not_received.product_description
    other.product_description prior_undisputed_transactions.product_description
    errors.description errors.reason match_result_details.message relationship.title
    document.expiration_date document.issued_date document.number
    custom_fields.value customer_tax_ids.value dropdown.value email.value headers.value numeric.value phone.value
    signature.value tax_id:value tax_ids.value text.value radar.value_list_item:value
    dropdown.default_value numeric.default_value text.default_value
    radar.value_list:created_by radar.value_list_item:created_by request_details.body response_details.body
    financial_connections.transaction:description issuing.card:second_line wallet_provider.account_id`,

  /** All other text: `pii` shows it, and `anonymize` does not. */
  text: `accept_header account_name account_number_last4 acquirer_bin acquirer_merchant_id acquiring_institution_id
    acs_transaction_id additional_material admin_menu_passcode alias app_id application_cryptogram
    application_preferred_name ares arrival_airport_code auth_code authentication_token authorization_code avalgo
    aws_account_id aws_event_source_arn azure_partner_topic_name azure_region azure_resource_group_name
    azure_subscription_id background_color background_image_url bank_address_city bank_address_line_1
    bank_address_line_2 bank_address_postal_code bank_code bank_name bank_transaction_id bed_type bic
    billing_agreement_id branch_code branch_name branch_number browser bsb_number business_url button_color
    calculated_statement_descriptor cancel_url card_reference_id carrier carrier_name case_id cb_exemption cb_score
    certificate challenge_url chips client_reference_id client_secret client_token code commodity_code
    confirmation_number connect_src content corporate_client_code creditor_id creditor_identifier cryptogram
    custom custom_mandate_url custom_message customer_reference customer_service_phone_number cvc cvc_token data
    data_string dedicated_file_name default_return_url departure_airport_code description descriptor
    destination_ip_address developer_message_summary device device_sw_version display_name_kana display_name_kanji
    dispute_id doc_url ds_transaction_id dynamic_last4 emv_auth_data endpoints_granted endpoints_pending
    entity error error_message evidence_transaction_certificate failure_message fedwire_routing_number field
    fingerprint fingerprinting_url flight_number font_family footer footer_body footer_title from_postal_code
    funding_source_group header header_body header_title headline host_reference hosted_instructions_url
    hosted_verification_url iban_last4 idempotency_key identifier iin imad image_data_url image_src image_url
    image_url_png image_url_svg images inactive_message industry_product_code info_url institution_name
    institution_number instructions insurance_company_name integration_identifier interval_description invoice_prefix
    invoices issuer jurisdiction key label language last4 local_name localization_key location_name logo_url
    loss_message make mandate_reference memo merchant_display_name merchant_name merchant_reference message metadata
    mobile_auth_url model native_data native_url network_id network_transaction_id nickname nonce_str omad order_id
    order_reference package package_name page_title partner_id password pay_later_asset_urls_descriptive
    pay_later_asset_urls_standard pay_later_name pay_later_redirect_url pay_now_asset_urls_descriptive
    pay_now_asset_urls_standard pay_now_name pay_now_redirect_url pay_over_time_asset_urls_descriptive
    pay_over_time_asset_urls_standard pay_over_time_name pay_over_time_redirect_url payload payment_code
    payment_reference payments_pricing persistent_token placeholder platform pos_device_id predicate prefix prepay_id
    primary_account_identifier primary_color privacy_policy_url private_key_file_password product_code
    product_description product_name product_url property_phone_number qr_code_url radar_session rate_type reason
    reason_message receipt_number redirect_url reference reference_prefix referrer refresh_url refund_routing_number
    region registrar registry_url request_log_url requestor_id retrieval_reference return_reason return_url
    routing_number rreq secondary_color secret seller_message sender_bank sender_branch sender_sort_code serial_number
    service_class service_date service_user_number session shipping_carrier shipping_date shipping_from_zip sign
    signing_secret skip_button sort_code specified_commercial_transactions_act_url sql ssid statement_descriptor
    statement_descriptor_kana statement_descriptor_kanji statement_descriptor_prefix statement_descriptor_prefix_kana
    statement_descriptor_prefix_kanji statement_descriptor_suffix statement_descriptor_suffix_kana
    statement_descriptor_suffix_kanji submit_button subscription_reference success_url suffix
    suggested_decision_version support_url swift_code system_trace_audit_number tax_deduction_account_number
    tax_id_registrar terminal_id terminal_verification_results terms_of_service_url text three_ds_server_transaction_id
    title token token_reference_id token_requestor_id token_requestor_name token_risk_score trace_id transaction_id
    transaction_link_id transaction_status_information transfer_group transit_number travel_agency unit_of_measure url
    user validation_regex version version_name
    boleto_display_details.number credit_note:number invoice:number issuing.card:number oxxo.number
    oxxo_display_details.number quote:number options.value trace_id.value
    choices.id samples.id selection.id merchant_data.city merchant_data.state location.city
    application:name apps.secret:name billing.credit_grant:name billing_portal.configuration:name custom.display_name
    headers.name issuing.personalization_design:name issuing.physical_bundle:name locations.city
    payment_method_configuration:name radar.value_list:name reporting.report_type:name terminal.configuration:name
    terminal.deploy_plan:name terminal.device_asset:name terminal.device_deploy_group:name
    test_helpers.test_clock:name v2.core.event_destination:name`,

  /** Not strings and not personal, in spite of their names: settings, amounts, and a list that hides its own items. */
  by_type: `amount_details.shipping custom_text.shipping_address customer:tax_ids matching.dob matching.name
    name_collection.individual options.email options.id_number options.phone rendering.pdf
    verification_fields.individual`,
};
