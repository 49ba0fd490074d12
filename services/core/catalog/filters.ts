import type { Operation } from "./operations.ts";

/** The parts of parameters and search fields that name no field of the object, and compare only ids, enums and times. */
export const PLAIN_FILTERS: ReadonlySet<string> = new Set(
  `after applicability_scope archived completion_statuses created_after created_before created_gt created_gte created_lt
  created_lte credit_grant customer customer_account delivery_success device_deploy_group device_type end_time
  ending_before filter gt gte id ids last_finalization_error_code last_finalization_error_type latest_per_type limit
  lookup_keys lt lte meter object_id order_by page payout pending price price_type prices recipient resolution scheduled
  session start_time starting_after statuses type types value_grouping_window verification_status`.split(/\s+/),
);

/** Filters that compare a personal field of some other object, by the object that they list. */
export const PERSONAL_FILTERS: ReadonlyMap<string, string> = new Map([["radar.value_list", "contains"]]);

/** A preview's parameters describe what would be made. They are compared with nothing that Stripe holds. */
export const takesFilters = ({ access, path }: Operation): boolean =>
  access === "read" && !/\/(preview|upcoming)(\/|$)/.test(path);
