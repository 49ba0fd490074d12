/** Bodies that are not objects, and fields that carry another object, in the notation of core/catalog/fields.ts. */
export const ENVELOPES: Record<string, string> = {
  /** A body with no object of its own: a list, a search result, an error, an OAuth answer, a deletion in v2. */
  answer: `data=[subject deleted~=boolean error~=(error error_description~=text has_more=boolean id=id livemode~=boolean
    next_page?=link next_page_url?=link object=code previous_page_url?=link scope~=code stripe_user_id~=id
    token_type~=code total_count~=number url=link`,
  /** What is known of any object, even one that is newer or older than the catalog. */
  any_object: `amount?=number created?=number currency?=currency deleted?=boolean id?=id livemode?=boolean object?=code
    status?=code`,
  changes: "after?=subject before?=subject",
  error: `advice_code~=code approval_request_id~=id charge~=id code~=code decline_code~=code doc_url~=text message~=text
    network_advice_code~=code network_decline_code~=code param~=code payment_intent~=@payment_intent
    payment_method~=@payment_method payment_method_type~=code request_log_url~=text setup_intent~=@setup_intent
    source~=@ type=code user_message~=text`,
  event_data: "object=@ previous_attributes~=subject",
};

/** The SDKs type these once for each kind of event, or not at all. `user_id` is `account` before 2017-05-25. */
export const CARRIERS: Record<string, string> = {
  "event:": "data=(event_data user_id~=id",
  "v2.core.event:": "changes~=(changes",
};
