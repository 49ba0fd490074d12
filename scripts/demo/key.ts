/** Not a real key. The README has people export it, and that must not send the next `npm start` to Stripe. */
export const DEMO_KEY = "sk_test_demo";
