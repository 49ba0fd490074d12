/** The objects whose ids users may choose, so that an id can be almost any text. A plan's id is also its price's. */
export const CHOSEN_ID_OBJECTS: ReadonlySet<string> = new Set(["coupon", "plan", "price", "product"]);

/** The same, as they are named in a path under `/v1`. */
export const CHOSEN_ID_COLLECTIONS: ReadonlySet<string> = new Set([...CHOSEN_ID_OBJECTS].map((object) => `${object}s`));
