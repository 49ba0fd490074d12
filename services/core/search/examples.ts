// How people ask for an operation, with a semicolon between phrases. A language model wrote these from the names of the
// operations. Search counts their words, so add to them freely, but never a query that the tests hold out.
export const EXAMPLES: Record<string, string> = {
  "account_links:create": `onboarding link for a new seller; let a vendor finish signing up; send driver the identity
    verification form; merchant setup url expired need another; where can a host submit missing details; start hosted
    kyc flow`,
  "account_sessions:create": `embed seller onboarding in our site; show vendors their earnings inside my app; client
    secret for embedded connect components; let merchants use an in-app dashboard; authorize the payouts widget for a
    host; white label seller portal access`,
  "accounts:create": `add a new seller; register a vendor on our marketplace; set up a contractor to get paid; open an
    express profile for a driver; sign up another merchant under our platform; bring a new partner shop on board`,
  "accounts:create_login_link": `let a seller into their dashboard; vendor cannot sign in to see earnings; one time
    express access url; how does a driver open their payout portal; magic link for a merchant; single sign on for
    hosts`,
  "accounts:delete": `remove a seller from our platform; get rid of a test merchant; vendor left so close their profile;
    offboard a contractor permanently; erase a duplicate connected business; shut down a partner shop for good`,
  "accounts:list": `show all our sellers; which vendors are on the marketplace; how many merchants have joined;
    connected businesses; directory of drivers we pay; who has not finished onboarding; export every partner shop;
    newest hosts on the platform; browse sub merchants; find a vendor among our partners; which sellers are restricted;
    contractor roster; creators who signed up this month; everyone selling through us; count the linked stores; go
    through all service providers; any merchants with payouts disabled; overview of express and custom profiles; pull up
    our franchise locations; who are our payees`,
  "accounts:list_capabilities": `what is this seller allowed to do; features enabled for a vendor; which payment types
    can this merchant take; all permissions on a connected business; see active and pending seller features; what is
    still inactive for this partner`,
  "accounts:reject": `block a vendor for breaking our terms; flag this merchant as a scammer; deny a suspicious shop
    application; kick a bad actor off the marketplace; turn down a risky partner`,
  "accounts:retrieve": `look up one seller; is this vendor verified; why are this merchant's payouts paused; what
    documents does the driver still owe; did the host finish onboarding; connected business details; check kyc status;
    can this shop take payments yet; open a partner's profile; why is the seller restricted; outstanding verification
    requirements; what country is this vendor in; get a contractor's contact info; has the creator accepted the terms;
    deadline for a merchant's missing information; show a sub merchant by id; is the provider approved to sell; view a
    store's legal entity; inspect a payee's setup; was their identity check successful`,
  "accounts:retrieve_capability": `can this seller accept cards; is the transfers feature active for them; status of one
    vendor permission; why is ach still pending for this merchant; requirements blocking a single feature; check if pay
    later got approved for them`,
  "accounts:retrieve_current": `who am i logged in as; show my own business profile; which company does this key belong
    to; what is our default currency; are we activated for live payments; our merchant id`,
  "accounts:unreject": `unban a seller; reinstate a vendor we blocked; undo a merchant rejection; we flagged the wrong
    shop as fraud; let a partner back after appeal; restore a denied connected business`,
  "accounts:update": `change a seller's business details; edit vendor profile; fix a merchant's company address; add a
    tax number for a contractor; record that the host accepted our terms; rename a partner shop; submit missing
    verification info; set a seller's logo and colors; change the vendor's statement descriptor; new support phone for a
    merchant; correct a driver's date of birth; switch business type to company; put a website on a connected business;
    adjust a store's industry code; tag a seller with our internal id; modify a provider's default currency; vendor has
    a new email; attach company documents for kyc; amend a payee's legal name; save new settings for a sub merchant`,
  "accounts:update_capability": `turn on card payments for a seller; request transfers for a vendor; enable bank debits
    for this merchant; switch off a feature for one partner; apply for an extra seller permission; allow a shop to offer
    pay later`,
  "apple_pay_domains:create": `turn on the phone wallet for my website; register our site for mobile wallet checkout;
    allow one tap paying in the browser; whitelist a hostname for phone payments; let shoppers pay by face scan online;
    approve a storefront url for watch payments`,
  "application_fee_refunds:create": `give our commission back to the seller; return the platform cut; waive what we took
    from a vendor; reimburse a merchant for our service charge; undo marketplace markup on a sale; we overcharged
    commission and owe part back`,
  "application_fees:list": `how much commission did we earn; our cut from marketplace sales; platform revenue last
    month; what have we collected from vendors; take rate earnings by seller; income from our share of each booking`,
  "application_fees:retrieve": `what was our cut on this order; look up one commission; platform share of a single sale;
    how much did we keep from that booking; details of a marketplace service charge; which seller paid this commission`,
  "balance:retrieve": `how much money do we have; available funds; what is still pending; cash on hand right now; how
    much can i withdraw; do we have enough to cover a refund; are we in the negative; current total by currency; show
    what is in our account; money waiting to settle; how much is held in reserve; check a seller's funds; amount
    eligible for instant payout; what is left to pay out; our wallet total; earnings not yet sent to the bank; how many
    euros are we holding; see cleared versus uncleared money; today's cash position; what can we spend`,
  "balance_settings:retrieve": `what is our payout schedule; how often do we get paid; see the settlement delay; what
    minimum do we keep on hand; are negative amounts debited from the bank; is the seller on automatic or manual
    deposits`,
  "balance_settings:update": `stop automatic deposits to the bank; keep a minimum amount in the account; delay a
    seller's funds by more days; pay us on the first of each month; pull from the bank when funds go negative`,
  "balance_transactions:list": `all money in and out; how much did we pay in fees; account ledger; what made up this
    payout; reconcile a bank deposit; monthly statement for the bookkeeper; net revenue after processing costs; export
    activity for accounting; why did our funds drop; history of debits and credits; which sales were in yesterday's
    deposit; gross versus net last quarter; cash flow this week; where did the money go; show adjustments and
    deductions; month end close data; break down our earnings; every movement of funds in euros; total commission taken
    from our sales; pull the books for tax season`,
  "balance_transactions:retrieve": `what was the fee on this payment; net amount from one sale; when do these funds
    become available; exchange rate used on this order; explain this ledger entry; processing cost breakdown for a
    single purchase`,
  "billing.alerts:create": `warn me when usage gets high; notify us at ten thousand api calls; set a consumption
    threshold; tell me when someone exceeds their quota; heads up before a customer hits overage; add an alarm for heavy
    use`,
  "billing.credit_balance_summaries:retrieve": `how many prepaid credits are left; remaining allowance for a customer;
    has she run out of tokens; unspent promotional funds total; check what is left in his usage wallet; available
    prepaid amount right now`,
  "billing.credit_balance_transactions:list": `where did their credits go; prepaid drawdown history; ledger of allowance
    spent and added; which invoices ate the free tokens; usage wallet activity; track burn down of prepaid funds`,
  "billing.credit_grants:create": `give a customer free usage; load prepaid tokens onto their account; award a
    promotional allowance; gift fifty dollars of compute; add a welcome bonus toward metered charges; they bought a pack
    of credits`,
  "billing.credit_grants:list": `what free usage have we given out; prepaid packs a customer holds; show promotional
    allowances awarded; when do their bonus tokens lapse; did he receive the welcome credits; history of gifted
    compute`,
  "billing.credit_grants:void_grant": `take back credits given by mistake; revoke a promotional allowance; gifted tokens
    to the wrong customer; annul an unused prepaid pack; undo a duplicate usage bonus; rescind the free compute offer`,
  "billing.meter_event_adjustments:create": `undo usage reported by mistake; we counted those api calls twice; remove a
    wrong consumption record; correct overreported units; retract a bad usage entry; do not bill for that logged
    activity`,
  "billing.meter_events:create": `record usage for a customer; log api calls to bill later; report tokens consumed; add
    minutes used this month; send in gigabytes of storage used; count another message toward their bill`,
  "billing.meters:create": `set up pay as you go tracking; start charging per api call; define a new billable metric; i
    want to bill by consumption; make a counter for tokens; measure hours used for pricing`,
  "billing.meters:list": `what usage do we track; show our billable metrics; all consumption counters; which units can
    we charge by; pay as you go measurements in place; find the counter for storage`,
  "billing.meters:list_event_summaries": `how much has this customer used; total api calls this month; daily consumption
    breakdown; tokens burned so far this period; why is her usage bill so high; add up minutes consumed by hour`,
  "billing_portal.configurations:create": `set up a self service page; choose what subscribers can manage themselves;
    build a second manage my plan experience; first time customer portal setup; new rules for self serve upgrades;
    design an account area for members`,
  "billing_portal.configurations:update": `stop customers cancelling on their own; let subscribers switch plans
    themselves; edit the self service page headline; hide invoice history from the member area; change the terms link in
    the portal; allow people to edit their own address`,
  "billing_portal.sessions:create": `let a customer manage their own plan; self service billing link; send her a page to
    change her card; where can members download their receipts; manage membership button; let users cancel on their own;
    open the customer portal; url for a subscriber to upgrade themselves; give him access to his billing history; hosted
    account management page; client wants to edit their own billing address; link to replace an expired card; redirect
    user to billing settings; how can subscribers switch tiers themselves; generate a my account link; let clients view
    past bills online; self serve downgrade page; secure place for members to update payment details; billing login for
    a subscriber; have the buyer fix their card themselves`,
  "charges:capture": `collect an older style card hold; settle an authorized charge; take the reserved money on a legacy
    payment; finish an uncaptured card transaction; claim only part of the preauth; goods shipped so complete the
    charge`,
  "charges:create": `bill a card token directly; run a card the old way; legacy one off payment; debit a saved source;
    take twenty dollars using a token; put a sale through without an intent`,
  "charges:list": `what has this customer paid; failed card transactions; purchase history for a buyer; how much did we
    sell last week; was she billed twice; latest money received; export all card payments; who paid us yesterday;
    declines this month; his last five purchases; every attempt on this order; daily takings; any new sales this
    morning; transactions between two dates; add up gross revenue; see which payments were refunded; go through incoming
    card activity; how many times did we bill them`,
  "charges:retrieve": `did her card go through; why was this payment declined; get the receipt link; details of one
    transaction; which card was used for this purchase; was this sale refunded; fraud risk score for a payment; look up
    a transaction by id; last four digits on this order; did the cvc check pass; what did the bank say; how much was he
    billed; open this card payment; is this purchase disputed; failure code and message; proof of payment for a buyer;
    when exactly did the money get taken; billing address on that sale; why was this transaction blocked; check whether
    the debit succeeded`,
  "charges:search": `find a payment by amount; transactions on a card ending in 4242; look for a sale by order number;
    payments over five hundred dollars; track down an unrecognized debit; filter purchases by metadata; which
    transactions failed in euros; locate a sale with only the last four; query refunded card payments; hunt for
    duplicate debits; match a bank statement line to a sale; who paid exactly forty nine dollars; find disputed
    purchases above a threshold; payments from one postal code; all sales on the same card fingerprint; filter card
    activity by brand; i only know the date and price; dig up an old transaction; small declined attempts that look like
    card testing; sales tagged with a campaign`,
  "charges:update": `add a note to a payment; resend the receipt to another email; change a transaction's description;
    mark this sale as fraudulent; attach an order number to a purchase; report a blocked payment as safe; put a tracking
    number on a sale; fix the shipping address on a transaction; tag a card payment; edit metadata after they paid; link
    a guest purchase to a customer; email the buyer a receipt; relabel a past debit; correct the memo on a completed
    sale; assign a payment to a transfer group; save the carrier on a paid order; receipt went to the wrong address;
    annotate a transaction for accounting; store our reference on the payment; flag a purchase as made with stolen
    card`,
  "checkout.sessions:create": `make a hosted payment page; send the buyer somewhere to pay; buy now button; sign up page
    for a monthly plan; one time url to pay for an order; let a shopper purchase online; embed a pay form on my site;
    redirect to a secure card form; sell a ticket on the web; collect a donation from a visitor; page to save a card for
    later; take payment and shipping address together; begin a free trial signup flow; order page that accepts promo
    codes; how do i get a visitor to pay; turn a basket into a payment screen; set up a purchase with success redirect;
    generate a single use pay page; ring up an online order`,
  "checkout.sessions:expire": `kill an open payment page; stop a buyer from finishing their order; invalidate the
    checkout url; close an abandoned cart; item sold out so end the pending purchase; time out the pay form now`,
  "checkout.sessions:list": `recent online orders; who completed checkout today; purchases made through a payment link;
    shoppers who left without paying; open payment pages; all checkout attempts by this buyer; expired carts this week;
    how many visitors finished buying; web store order history; which cart led to this payment; export hosted page
    sales; checkout conversion numbers; unfinished signups; find an order by shopper email; who bought from our link;
    show baskets still in progress; latest ticket orders; which signup started this subscription; browse pay page visits
    by date`,
  "checkout.sessions:list_line_items": `what did they buy; items in this cart; products and quantities on an online
    order; what should we pack and ship; basket contents; itemize a hosted page purchase`,
  "checkout.sessions:retrieve": `did the shopper finish paying; status of an online order; get the shipping address they
    entered; confirm purchase on the thank you page; what email did the buyer type; is the pay page still open; look up
    one checkout; answers to custom fields on the order; total for this cart; was a promo code used at checkout; verify
    payment before fulfilling; when does this checkout url expire; which subscription came from this signup; show order
    confirmation details; fetch the pay page address again; delivery option the buyer picked; did they abandon the
    basket; phone number collected during purchase; tax added to this web order; did the visitor agree to marketing
    emails`,
  "checkout.sessions:update": `change an open cart; add metadata to a checkout; recalculate shipping options on the pay
    page; adjust quantity while the buyer is paying; tag an order in progress; set delivery details on an unfinished
    purchase`,
  "climate.orders:create": `offset our emissions; purchase ten tons of co2 capture; fund a green project; make this
    shipment carbon neutral; pay to shrink our footprint`,
  "country_specs:list": `which countries are supported; where can sellers sign up from; nations we can onboard merchants
    in; available markets worldwide; compare signup requirements across regions; international coverage`,
  "country_specs:retrieve": `what do sellers in germany have to provide; currencies supported in japan; paperwork needed
    to onboard in brazil; local rules for one nation; which bank currencies work in canada; required verification fields
    for france`,
  "coupons:create": `make a new discount; twenty percent off deal; set up a holiday sale; ten dollars off the first
    month; offer three months half price; new voucher; add a student rate reduction; launch a special offer; lifetime
    markdown for early adopters; deal limited to a hundred uses; define a free month perk; build a retention offer;
    price cut on certain products only; promotion that ends on friday; friends and family savings; how do i offer money
    off; start a seasonal campaign discount; one time welcome deal; fully comped hundred percent off; introduce a
    loyalty rebate`,
  "coupons:delete": `end a promotion; remove an old discount offer; stop new people redeeming this deal; get rid of a
    voucher; retire the summer sale; scrap an offer made by mistake`,
  "coupons:list": `what discounts do we have; show all deals; current promotions; available vouchers; which offers are
    still valid; any sales running now; browse money off options; most redeemed deals; expired offers; is there a half
    price discount already; export our promos; what can i offer an unhappy member; percent off specials; discounts set
    up this year; catalog of price reductions; how many offers exist; review old marketing deals; savings we can apply;
    audit every markdown; overview of campaign vouchers`,
  "coupons:retrieve": `is this discount still valid; how much does this deal take off; how many times was the offer
    redeemed; when does the voucher run out; terms of one promotion; which products does this discount cover`,
  "coupons:update": `rename a discount; change the deal name buyers see; add metadata to an offer; fix a typo in a
    voucher title; tag a promotion with its campaign; add another currency amount to a deal`,
  "credit_notes:create": `reduce a bill already sent; we overbilled and need to correct it; knock money off a finalized
    invoice; credit them for one returned line; partial refund against a paid bill; waive a fee on an issued statement;
    lower what is owed on an open bill; compensate an outage on last month's invoice; reverse tax billed by mistake;
    raise a negative invoice; forgive part of the amount due; adjust a bill after it was locked; give back unused seats
    on an invoice; formal document for a billing refund; offset an incorrect invoice; record a refund made outside
    against a bill; client was invoiced too much; write a correction for the accountant; grant an allowance for damaged
    goods`,
  "credit_notes:list": `all credit memos; corrections issued against this bill; which invoices were reduced; adjustment
    documents for a client; how much did we credit last month; export billing reversals`,
  "credit_notes:list_line_items": `what was credited on this memo; rows of a billing correction; itemize the amounts we
    took off; which products did the adjustment cover; credit memo breakdown; see each reversed line`,
  "credit_notes:list_preview_line_items": `rows a proposed credit would contain; itemize a memo before issuing; which
    lines would be reversed; dry run breakdown of a bill correction; per item tax on a planned credit; check each entry
    of an unsaved adjustment`,
  "credit_notes:preview": `what would the credit come to; try a bill correction without saving; estimate a credit memo
    total; simulate reducing an invoice; how much tax would be given back; see the adjustment before issuing it`,
  "credit_notes:retrieve": `open one credit memo; download the correction pdf; why was this bill reduced; amount of a
    specific adjustment; which invoice does this credit belong to; is that memo issued or voided`,
  "credit_notes:update": `edit the text on a credit memo; add metadata to a bill correction; fix wording on an issued
    credit; tag an adjustment with a ticket number; change the explanation on a billing reversal; annotate a credit
    document`,
  "credit_notes:void_credit_note": `cancel a credit memo; undo a bill correction; we credited the wrong invoice; take
    back an issued adjustment; restore the original amount owed; invalidate a mistaken credit document`,
  "customer_balance_transactions:create": `give store credit; add a goodwill amount to her account; put ten dollars
    toward his next bill; credit a client for downtime; referral bonus off future invoices; top up a member's account
    credit; carry an amount owed to next cycle; debit a customer's running balance; apologize with credit instead of a
    refund; remove credit given by mistake; load a gift amount for a user; manually adjust what a client owes; keep the
    overpayment for later bills; comp them some money on account; zero out leftover credit; grant a courtesy allowance;
    record a prepayment as credit; reward a subscriber with bill credit; bring over an opening balance; how do i leave
    money on their account`,
  "customer_balance_transactions:list": `store credit history; where did her account credit go; all adjustments to a
    client's balance; when was his credit used up; goodwill amounts given to this member; running ledger of credits and
    debits per customer`,
  "customer_balance_transactions:retrieve": `details of one store credit entry; why did she get this credit; which bill
    used this credit amount; look up a single account adjustment; credit remaining after that entry; when was this
    goodwill amount added`,
  "customer_balance_transactions:update": `change the note on a store credit; fix an account adjustment's description;
    tag a goodwill entry; add a ticket number to a credit entry; reword the reason for a client debit; edit metadata on
    account credit given`,
  "customer_sessions:create": `show saved cards in the payment form; let the pricing table recognise a signed in user;
    temporary browser access for a shopper; client secret for a returning buyer; tie the buy button to an existing
    client; let the frontend display stored wallets`,
  "customers:create": `add a new client; register a buyer; set up a profile for a shopper; save a new contact for
    billing; sign up a user; enter a company we will invoice; onboard a new member; make a record with name and email;
    put this person in the system; open an account for a patron; import a subscriber from our old tool; first time
    purchaser needs a profile; store a new payer; enroll a student for billing; turn a lead into a client; add a donor;
    start a file for a new patient; how do i add someone to bill; turn a guest into a saved buyer; new tenant record`,
  "customers:create_funding_instructions": `where should the client wire money; bank details for paying us by transfer;
    get a virtual account number for a buyer; which iban do they send to; routing number to give a payer; generate wire
    instructions`,
  "customers:delete": `remove a client; erase a user's data; gdpr right to be forgotten; get rid of a duplicate profile;
    close her account permanently; wipe a buyer record; purge test users; he wants his information gone; drop a contact
    from billing; clean out fake signups; destroy a shopper profile; take this person out of the system; privacy removal
    request; trash a record added by mistake; forget this member entirely; remove someone along with their cards; clear
    out inactive clients; how do i erase a payer; discard a spam account; offboard a former client for good`,
  "customers:delete_discount": `take the coupon off this client; stop her ongoing price reduction; put a buyer back on
    full price; remove an account wide deal; he no longer qualifies for the promo; revoke a member's special rate`,
  "customers:list": `show all clients; who signed up this week; how many buyers do we have; export our contacts; newest
    users; everyone we bill; browse shopper profiles; member directory; get the record with this exact email; pull all
    client email addresses; recent registrations; our whole user base; count new accounts last month; page through
    payers; donor roster; last ten people added; is this email already registered; who are our patrons; download the
    client book; profiles added since january`,
  "customers:list_cash_balance_transactions": `wires received from this client; did their bank transfer arrive; history
    of a buyer's cash deposits; how were the wired funds used; incoming transfer activity for one payer; movements in a
    client's prefunded money`,
  "customers:retrieve": `pull up this client; show her profile; what email do we have for him; buyer details by id;
    billing address on file; which card is their default; how much store credit does she have; is this user delinquent;
    when did he sign up; get a member's phone number; open a shopper's record; who is this payer; are they tax exempt;
    contact info for an account; does this client have a discount; check whether the profile was deleted; view notes
    saved on a user; where do we ship their orders; tell me about this subscriber; what currency is this client billed
    in`,
  "customers:retrieve_cash_balance": `how much wired money is unapplied; client's leftover bank transfer funds; does
    this payer have cash sitting with us; unallocated deposit amount for a buyer; check their prefunded total; are their
    wires matched automatically`,
  "customers:retrieve_cash_balance_transaction": `details of one incoming wire; who sent this bank transfer; reference
    on a client's deposit; which payment used this wired amount; look up a single cash movement; sender bank for that
    funding entry`,
  "customers:search": `find a client by name; look someone up by email; who has this phone number; locate a user by our
    internal id; buyers from the same email domain; i only know part of her name; do we have this person on file; spot
    duplicate profiles; filter members by metadata; track down a shopper's account; query contacts by tag; which record
    belongs to this company; find the caller's profile; clients marked as vip; match a surname to an account; look for a
    subscriber without the id; is he one of our buyers; partial email lookup; dig up an old client; identify who wrote
    this support ticket`,
  "customers:update": `change a client's email; she moved to a new address; fix a misspelled name; set the default card;
    edit a buyer's profile; new phone number for a member; mark a company tax exempt; add a note to his account; send
    bills to a different contact; correct shipping details on file; tag a user with our crm id; switch their preferred
    language; client changed its business name; make this their primary payment method; set a custom invoice prefix for
    them; save a new postal code; modify a shopper's contact info; put a standing footer on their bills; amend payer
    details; label this subscriber as vip`,
  "customers:update_cash_balance": `stop auto applying a client's wires; match their bank transfers manually; turn on
    automatic reconciliation for a payer; change how incoming deposits get allocated; hold wired funds until we assign
    them; reset a buyer's transfer matching to default`,
  "disputes:close": `accept the chargeback; do not fight this claim; concede to the cardholder; give up on a contested
    payment; take the loss on this case; let the buyer win the bank complaint`,
  "disputes:list": `which payments are being contested; cases that need a response; any new bank claims; how many
    chargebacks this month; buyers who complained to their bank; evidence deadlines coming up; cases we won or lost;
    export chargeback history; money clawed back by card issuers; has this payment been challenged; unauthorized
    purchase claims; pending inquiries from banks; work out our chargeback rate; show forced reversals; total amount
    under contest; item not received complaints; claims still under review; recent retrieval requests; queue of
    cardholder challenges`,
  "disputes:retrieve": `why did they file a chargeback; when is our evidence due; did we win the case; status of a bank
    claim; details of one contested payment; what proof did we send; reason code on this chargeback; how much is being
    clawed back; open this cardholder complaint; has the issuer decided yet; which purchase is being challenged; is this
    an inquiry or real chargeback; fee for this chargeback; how long do we have to respond; look up a case by id; what
    is the buyer alleging; can we still refund this contested sale; check progress on our appeal; did our response get
    submitted; outcome of the fraud claim`,
  "disputes:update": `submit evidence; respond to a bank claim; send proof of delivery; contest the cardholder's
    complaint; add tracking info to the case; attach the signed receipt as proof; write a rebuttal; show the bank she
    used the service; save a draft chargeback response; defend this sale; include our refund policy in the case;
    challenge a false fraud claim; provide buyer emails to the issuer; counter a payment reversal; prove the purchase
    was legitimate; add an internal tag to a chargeback; answer the issuer's inquiry; file our side of the story; supply
    more documents before the deadline`,
  "entitlements.active_entitlements:list": `what does this customer have access to; is she allowed to use premium tools;
    perks unlocked by their plan; check permissions before the paywall; which benefits has he paid for; does this
    subscriber get priority support`,
  "entitlements.features:create": `define a new plan perk; add a capability to gate behind payment; make a premium only
    benefit; new paywalled function; register something subscribers can unlock; set up an access flag for paid tiers`,
  "events:list": `what happened recently; account activity log; recent webhook notifications; audit trail of changes;
    which webhooks failed to deliver; what changed in the last hour; timeline of yesterday's activity; catch up on
    missed notifications; show all payment failure alerts; when was this plan modified; activity feed; did the paid
    webhook fire; history of updates by type; backfill after our server outage; debug what got triggered; latest system
    messages; poll for new changes; trace the sequence before cancellation; anything new overnight; stream of things
    created or deleted`,
  "events:retrieve": `show one webhook payload; what changed in this notification; previous values before that update;
    look up an activity entry by id; confirm this callback is real; which request triggered this alert`,
  "exchange_rates:list": `current currency conversion table; fx prices today; all foreign money conversions; show forex
    figures for every currency; what are currencies trading at; latest conversion numbers worldwide`,
  "exchange_rates:retrieve": `how much is a euro in dollars; convert pounds to yen; fx for a single currency; what is
    the peso worth today; usd to cad right now; value of one franc abroad`,
  "external_accounts:create": `add a bank for a seller; link a vendor's debit card for payouts; set up direct deposit
    for a driver; give a merchant another payout destination; enter a contractor's iban; connect checking details so a
    host gets paid`,
  "external_accounts:delete": `remove a seller's old bank; unlink a payout debit card; vendor closed that checking
    account; drop a deposit destination; disconnect a merchant's wrong iban; erase a driver's direct deposit details`,
  "external_accounts:list": `which banks does this seller have; where do a vendor's payouts go; all deposit destinations
    for a merchant; driver's linked debit cards; has the host added a bank yet; show a contractor's payout methods`,
  "external_accounts:retrieve": `details of a seller's bank; last four of the payout card; is this vendor's bank
    verified; routing number for one deposit destination; did this payout bank get marked errored; whose name is on the
    merchant's checking`,
  "external_accounts:update": `make this the seller's default bank; change the holder name on payout details; new expiry
    for a driver's debit card; switch the primary deposit destination; edit a vendor's bank metadata; mark a merchant's
    bank as savings`,
  "file_links:create": `share an uploaded document; get a public url for a pdf; send the export to my accountant; make a
    download address that expires; let someone open an attachment without logging in; shareable image url`,
  "files:contents": `download the actual document; save the csv to my computer; read what is inside the export; open the
    uploaded pdf; grab the raw bytes of an attachment; pull down the finished spreadsheet`,
  "files:create": `upload a document; add a photo as chargeback proof; send in a passport scan; put up our logo image;
    store a signed contract pdf; submit a screenshot of delivery`,
  "files:list": `what have we uploaded; browse stored documents; find the proof we sent earlier; all pdfs and images on
    the account; recent attachments; where are our logo uploads`,
  "financial_connections.accounts:disconnect": `unlink their bank; stop accessing her checking data; revoke open banking
    consent; customer wants the bank login removed; cut off the bank feed; end sharing of savings information`,
  "financial_connections.accounts:list": `which banks has this customer linked; show connected checking and savings; did
    he finish linking his bank; open banking connections; institutions a user shared with us; all bank logins hooked
    up`,
  "financial_connections.accounts:refresh": `pull the latest bank balance; resync their checking data; linked bank info
    is stale; recheck funds before we debit; force the bank feed to reload; get fresh numbers from her bank`,
  "financial_connections.sessions:create": `ask a customer to link their bank; start instant bank verification; let
    users log in to online banking; request consent to read checking data; launch the open banking popup; hook up a bank
    without microdeposits`,
  "financial_connections.transactions:list": `see spending in their linked bank; customer checking account history; pull
    bank statement lines; check an applicant for regular income; cash flow data for underwriting; imported bank feed
    activity`,
  "identity.verification_reports:retrieve": `why was his passport rejected; did the selfie match the photo; data
    extracted from a driving licence; detailed findings of one kyc check; was the id document expired; read the birth
    date off the scan`,
  "identity.verification_sessions:create": `ask someone to prove who they are; start a kyc check; request a passport and
    selfie; confirm a buyer is over eighteen; send a link to scan a driving licence; make sure this user is a real
    person`,
  "identity.verification_sessions:list": `who still has to show id; pending kyc checks; users who passed the passport
    step; all selfie requests we sent; unfinished proof of age requests; people stuck on id upload`,
  "identity.verification_sessions:redact": `erase her passport photos; gdpr request to wipe id data; purge selfies we
    collected; scrub personal info from a kyc check; right to be forgotten for licence scans; permanently remove
    biometric images`,
  "identity.verification_sessions:retrieve": `did he pass the id check; status of her kyc; is the selfie still
    processing; has this user proved who they are; where does the passport request stand; check progress of one age
    check`,
  "invoice_items:create": `add a fee to their next bill; one off extra on the upcoming invoice; bill for additional
    hours; tack on a setup cost; put a late fee on her account; queue an overage for month end; include shipping in the
    next cycle; add consulting work to be billed; pass an expense on to the client; surcharge on the coming renewal; log
    a billable service; negative line on next month's statement; put a product on his tab; charge for an add on later;
    enter materials to invoice; record an unbilled amount; append one line to a draft; roll a repair cost into their
    subscription bill; how do i bill something extra; new pending line for a client`,
  "invoice_items:delete": `remove a pending fee; take an extra off the next bill; drop an unbilled line added by
    mistake; waive the queued setup cost; do not bill that add on; clear a proration before it is invoiced`,
  "invoice_items:list": `pending extras for a client; what has not been billed yet; one off fees waiting for next cycle;
    show everything on their tab; queued prorations; all ad hoc billing entries`,
  "invoice_items:retrieve": `details of one pending fee; what is this extra amount for; has that add on been billed yet;
    which bill did this one off land on; look up a queued billing entry; period covered by this proration`,
  "invoice_items:update": `change a pending fee's amount; fix the description on an unbilled extra; correct the hours
    before billing; adjust quantity of a queued add on; set tax on a one off cost; discount an extra waiting to be
    billed`,
  "invoice_payments:list": `how was this bill paid; installments made toward an invoice; which charge settled that bill;
    partial amounts received against a bill; match a payment to its invoice; which bill did this money cover`,
  "invoices:add_lines": `put several rows on a draft bill; bulk add products to an invoice; append more services before
    sending; insert multiple fees at once; forgot some items on the draft; extend an unsent bill with extra entries`,
  "invoices:attach_payment": `link an existing payment to a bill; apply money already received to an invoice; match this
    transaction with what they owe; record an installment against a bill; they paid separately so tie it together;
    allocate a partial payment to an invoice`,
  "invoices:create": `bill a client; draft a new invoice; make a bill due in thirty days; write up what they owe;
    request payment for finished work; raise a bill for a project; start a one off statement; bill their pending items
    now; prepare a bill with net terms; generate a tax invoice; charge a company on account; new manual bill; put
    together a bill for consulting; ask for a deposit by invoice; how do i bill someone; copy an old bill into a
    revision; open a blank draft for a buyer; bill against a purchase order; issue an off cycle bill; set up a
    receivable for this job`,
  "invoices:create_preview": `what will their next bill be; estimate the cost of upgrading; upcoming renewal amount;
    show proration before switching plans; how much would five more seats cost; dry run a bill; forecast next month's
    charge; simulate a downgrade; total with tax before subscribing; what would she pay with this coupon; see the
    upcoming invoice; price difference for going annual; what is due when the trial ends; calculate a mid cycle change;
    mock up a statement without saving; projected usage bill so far; what would he owe if he cancels today; peek at the
    coming cycle's total; test how a plan change affects billing; how much is their next payment`,
  "invoices:delete": `throw away a draft bill; discard an unsent invoice; remove a duplicate draft; scrap a bill i just
    started; clean up unfinished statements; erase a bill that was never finalized`,
  "invoices:finalize_invoice": `lock in a draft bill; make the invoice official; approve a bill so it can be paid; move
    from draft to open; assign a number to this bill; the draft is ready to issue; publish an invoice; finish the bill;
    get a payable link for a draft; confirm the statement and stop edits; turn a draft into a real bill; sign off on
    this invoice; issue it now instead of waiting; post a bill to receivables; complete a draft to get its pdf; bill is
    stuck in draft; freeze the amounts owed; release a reviewed bill; activate a prepared invoice; commit this
    statement`,
  "invoices:list": `unpaid invoices; who owes us money; overdue bills; billing history for a client; accounts receivable
    aging; show all drafts; bills issued last month; what does this company still owe; past statements for a
    subscription; outstanding amounts; which bills are due this week; export paid bills for accounting; late payers to
    chase; her most recent bill; all of his bills this year; how much did we invoice this quarter; written off and
    voided bills; is anyone behind on paying; browse open receivables; previous renewal bills`,
  "invoices:list_line_items": `what is on this bill; itemized breakdown of an invoice; why is the total so high; show
    every row of a statement; which services were they billed for; quantities and unit prices on a bill`,
  "invoices:mark_uncollectible": `write off a bill; bad debt; this client will never pay; give up chasing an overdue
    amount; company went bankrupt owing us; flag a receivable as unrecoverable`,
  "invoices:pay": `retry a failed bill; collect on an open invoice now; charge the card on file for what's due; mark a
    bill as paid; they paid by check; settle an overdue statement; try the renewal again with her new card; record a
    cash payment for a bill; clear the outstanding amount; use another card for this bill; force collection today; money
    arrived outside so close the bill; run the past due payment; reattempt a declined monthly bill; client wants to
    settle up; take what they owe early; pay off an open bill; do not wait for the automatic retry; debit his bank for
    this invoice; process the late bill right away`,
  "invoices:remove_lines": `take rows off a draft bill; drop several items from an invoice; strike wrong entries before
    sending; bulk delete fees from a statement; cut duplicate products from the draft; trim an unsent bill`,
  "invoices:retrieve": `has this bill been paid; download the invoice pdf; when is this bill due; how much is left to
    pay; open one statement; get the link to pay a bill; client needs a copy of their bill; status of an invoice; how
    much tax was on it; when is the next collection attempt; look up a bill by id; who was this billed to; how many
    times did collection fail; view a receipt for a renewal; what period does this bill cover; is it still a draft;
    print a bill; was a discount applied to this statement; which subscription produced this bill; check the total on
    that invoice`,
  "invoices:search": `find a bill by its number; invoices over a thousand dollars; look for a bill with this reference;
    filter statements by metadata; locate a bill from a receipt number; which bill matches this amount; open bills in
    euros; track down an invoice by project tag; query large unpaid receivables; i only have the number printed on it;
    bills tagged with a purchase order; dig up an old statement; match a remittance to a bill; hunt for zero total
    invoices; paid bills under fifty dollars; filter bills by status and total; which invoice is this check for; find
    bills carrying our order id; look through invoices with several conditions; big bills for one client since march`,
  "invoices:send_invoice": `resend an invoice; remind them to pay; she never got her bill; nudge a late payer; mail out
    the statement; chase an overdue amount by email; deliver the payment request; send another copy of the bill; bill
    went to spam try again; notify the buyer of what is due; dispatch this invoice now; payment reminder; get the bill
    into their inbox; follow up on an unpaid bill; forward the invoice to the customer; trigger the billing email
    manually; past due notice; ping a client about their open bill; share the bill with the payer`,
  "invoices:update": `change the due date; add a po number to a bill; edit the memo on an invoice; give them more time
    to pay; put a footer on this statement; apply a discount to a draft; stop automatic collection on this bill; switch
    a bill to manual payment; fix details on an unsent invoice; tag a bill with a project code; set the tax rate for a
    whole draft; allow bank transfer on this invoice; use a different default card for this bill; add a custom field;
    modify payment terms; correct the shipping address on a bill; pause reminders for one invoice; show our vat number
    on the draft; revise a bill before it goes out; write a thank you note on it`,
  "invoices:update_line_item": `fix one row on a draft bill; change the quantity of a single entry; wrong price on one
    invoice line; reword a service on the statement; set tax for just this row; discount one product on a bill`,
  "invoices:update_lines": `edit many rows of a bill at once; bulk change prices on a draft; correct several quantities
    on an invoice; apply tax to multiple entries; rewrite all descriptions on a statement; batch adjust billed items`,
  "invoices:void_invoice": `cancel a bill already sent; invoice was issued by mistake; they no longer owe this; nullify
    an open bill; we billed the wrong client; withdraw a payment request; kill a duplicate finalized invoice; make this
    bill unpayable; annul a statement but keep the record; retract an unpaid bill; order fell through so cancel the
    invoice; invalidate an incorrect bill; undo an issued invoice; scrap the open renewal bill; waive the whole amount
    due; rescind a bill before reissuing; get rid of a bill i cannot delete; call off an outstanding invoice; strike out
    an erroneous receivable; revoke last week's bill`,
  "issuing.authorizations:approve": `let the employee purchase go through; okay a pending company card swipe; allow this
    staff spend in real time; green light a corporate card hold; accept the fuel purchase on our fleet card; say yes to
    a virtual card attempt`,
  "issuing.authorizations:decline": `block this employee purchase; deny a pending company card swipe; refuse out of
    policy spend; turn down the merchant hold on our card; say no to a virtual card attempt; reject a staff expense at
    the till`,
  "issuing.authorizations:list": `pending holds on company cards; declined employee purchases; recent corporate card
    swipes; what are staff trying to buy; spend attempts not yet settled; blocked virtual card activity`,
  "issuing.authorizations:retrieve": `why was my work card declined; details of one corporate card hold; which merchant
    tried our virtual card; did the staff swipe get approved; how much is the hotel holding; inspect an employee
    purchase attempt`,
  "issuing.cardholders:create": `add an employee to the card program; enroll a new hire for expense cards; register a
    contractor as a spender; set up someone to carry a company card; onboard a driver for fleet spending; new authorized
    user profile`,
  "issuing.cardholders:list": `who has a company card; employees in the expense program; roster of authorized spenders;
    find a staff card user by email; inactive corporate card members; team members allowed to spend`,
  "issuing.cardholders:update": `change an employee billing address; deactivate a spender who left the company; set a
    monthly budget per person; fix the phone number for a card user; suspend a staff member from spending; edit a
    corporate card owner profile`,
  "issuing.cards:create": `make a virtual card; order a physical company card; give an employee a way to spend; send a
    replacement for a lost work card; generate a burner number for a vendor; ship plastic to our new driver`,
  "issuing.cards:list": `all our company cards; which expense cards are frozen; virtual cards we handed out; corporate
    plastic expiring soon; what cards does this employee carry; find a staff card by last four`,
  "issuing.cards:retrieve": `show the virtual card number; has my work card shipped; what is the limit on this expense
    card; expiry and cvc for a corporate card; is her company card active; track delivery of employee plastic`,
  "issuing.cards:update": `freeze a company card; raise the spending limit; employee lost their work card; activate the
    plastic that just arrived; restrict an expense card to travel merchants; change the pin on a corporate card`,
  "issuing.disputes:create": `contest a charge on our company card; employee does not recognise a purchase; vendor
    billed our virtual card twice; start a chargeback against a merchant; goods bought on the work card never came;
    report fraud on an expense card`,
  "issuing.disputes:list": `chargebacks we raised against merchants; contested company card purchases; open claims on
    employee cards; corporate card fraud cases; which vendor challenges did we win; unsent expense card complaints`,
  "issuing.transactions:list": `what did employees spend; company card statement; settled corporate purchases this
    month; staff expenses for bookkeeping; merchant refunds to our virtual cards; fleet fuel spending history`,
  "mandates:retrieve": `did she agree to direct debit; proof of permission to pull funds; is the sepa authorization
    still valid; when did he consent to ach withdrawals; bacs instruction reference; see the signed autopay agreement`,
  "oauth:deauthorize": `disconnect a seller from our platform; revoke our access to a merchant; unlink a standard
    account; sever ties with a connected shop; remove our app from their account; offboard a vendor who linked their own
    login`,
  "oauth:token": `finish connecting an existing merchant; swap the authorization code for access; seller came back from
    the connect redirect; refresh platform credentials for a shop; complete the account linking handshake; get keys
    after a vendor approves us`,
  "payment_intents:apply_customer_balance": `use their wired funds for this payment; manually match a bank transfer to
    an order; pay from the client's cash on deposit; allocate unapplied money to a pending purchase; reconcile a wire by
    hand; cover this order with leftover transfer funds`,
  "payment_intents:cancel": `release the hold on her card; stop a pending payment; void an authorization; call off an
    unfinished purchase; order dropped before we took the money; abort this transaction; free up the reserved funds; let
    go of the security deposit; kill a stuck payment attempt; do not collect this preauth; buyer backed out before
    paying; clear out an incomplete payment; reverse an uncaptured amount; out of stock so lift the hold; abandon a
    duplicate attempt; remove the pending amount from his card; halt a suspicious order before capture; unblock the
    guest's money; scrap a payment awaiting confirmation; booking fell through so undo the authorization`,
  "payment_intents:capture": `collect the money on hold; take the authorized amount; order shipped so charge the card;
    settle a preauth; complete a held payment; keep part of the security deposit; claim reserved funds; finalize an
    uncaptured transaction; charge less than we authorized; turn the hold into a sale; grab the funds before the
    authorization expires; guest checked out so take payment; approve and collect the pending amount; partial capture;
    job is done so take the held money; close out the card tab; bill the final amount after the ride; cash in the no
    show hold; second step of a two step payment; how do i collect what we reserved`,
  "payment_intents:confirm": `go ahead and run the card; submit the pending payment; push this purchase through; try the
    declined card again; finish paying for the order; payment stuck waiting for confirmation; retry with a different
    card; buyer said yes so process it; complete the transaction we started; attempt the charge now; proceed with the
    prepared payment; give the failed sale another go; how do i finalize this payment; send it to the bank for approval;
    card entered but never submitted; reattempt after the decline; kick off the debit we set up; execute the waiting
    transaction; put her unfinished purchase through; confirm the order payment`,
  "payment_intents:create": `charge a customer; collect fifty dollars from him; bill her saved card once; start a new
    transaction; ring up a sale; take an order over the phone; put a hold on a card; preauthorize a security deposit;
    debit their bank account; how do i accept money; one off charge; charge a no show fee; run the card on file; reserve
    funds now and collect later; get paid for this order; charge them while they are offline; take a down payment;
    process a single donation; sell something and keep a platform cut`,
  "payment_intents:increment_authorization": `raise the hold on a card; add a tip before capturing; guest stayed longer
    so reserve more; bump up the preauthorized amount; bar tab went over the hold; can we authorize a bit extra`,
  "payment_intents:list": `who paid us this week; everything this customer has paid; purchase history for a buyer;
    latest transactions; how much did we take yesterday; all payment attempts last month; did any money come in; last
    ten orders paid; export incoming payments; was she billed twice; what came in over the weekend; browse successful
    and failed payments; his most recent purchase; takings between two dates; count the sales this quarter; any new
    payments this morning; log of attempted purchases; how many times did he try paying`,
  "payment_intents:list_amount_details_line_items": `itemized breakdown of a payment; what goods did this transaction
    cover; level three data on a purchase; per item tax on this payment; quantities and unit costs behind the charge;
    what makes up the amount paid`,
  "payment_intents:retrieve": `did her card go through; status of this payment; why was the purchase declined; look up a
    transaction by id; is the payment still processing; details of one sale; has his bank debit cleared; which card paid
    for this order; how much was actually collected; is it waiting on 3d secure; open this payment; check whether the
    order is paid; reason the attempt failed; is the hold still active; what happened with this transaction; how much is
    left to capture; why does it say incomplete; get the client secret for a payment; when was this purchase made;
    customer says he paid can you check`,
  "payment_intents:search": `find a payment by order number; payments over five hundred dollars; show only failed
    payments; search transactions by metadata; look for a sale of exactly this amount; which payments are in euros;
    uncaptured holds; filter purchases by status; track down a payment without the id; payments tagged with a campaign;
    incomplete payments needing action; large sales since january; locate the transaction for this booking reference;
    declined attempts from one buyer; anything still stuck in processing; small payments under a dollar; match a bank
    statement amount to a sale; query successful payments by currency; which transactions were canceled; who paid us
    ninety nine dollars`,
  "payment_intents:update": `edit the transaction description; fix the shipping address on a purchase; send the receipt
    to another email; tag this sale; cart total changed; swap the card on a pending payment; put a note on the payment;
    link this purchase to a customer; correct the currency before charging; change the bank statement text for this
    sale; add a tracking number to the order; lower the total on an unpaid order; keep the card used for this purchase;
    set metadata on a transaction; allow more ways to pay this order; adjust our fee on a pending payment; wrong amount
    entered can i fix it; amend a payment in progress`,
  "payment_intents:verify_microdeposits": `enter two small deposits to finish paying; ach payment waiting on bank
    verification; confirm the penny amounts for this purchase; submit the statement code to release the debit; buyer got
    the tiny test deposits; prove bank ownership so the payment proceeds`,
  "payment_links:create": `make a link to pay; shareable checkout url; sell without a website; something i can text so
    they pay; set up a donation page; buy now button; qr code for paying; reusable page for selling tickets; put a
    purchase link in my bio; generate a signup url for the plan; no code way to collect money; new pay page for this
    product; start an online tip jar; email people a link to buy; how do i sell on social media; preorder page for the
    launch; link for paying a deposit; build a simple order page; one url anyone can pay through; spin up a fundraiser
    link`,
  "payment_links:list": `all our pay links; which checkout urls are live; show my donation pages; buy buttons we have
    made; disabled purchase links; how many pay pages exist; find the link i made earlier; shareable urls for selling;
    do we already have a link for this; browse active order pages; old links that still take money; export every buy
    link; overview of no code checkouts; what links can i send buyers; audit our public payment urls; ticket sale pages;
    recently made pay links; where are my qr code links; signup links in circulation; lost the url for our pay page`,
  "payment_links:list_line_items": `what does this link sell; products on the pay page; quantities behind a buy button;
    which prices are in this shared url; contents of the purchase link; what will people get through this link`,
  "payment_links:retrieve": `is this pay link still active; get the url for this link; settings of one pay page; where
    does the link redirect afterward; look up a buy link by id; why is my link not working; does this link accept promo
    codes; details of the donation page; does the link ask for shipping; check a shared checkout url; open this buy
    button's setup; how many uses does the link allow; is tax collected on this link; what fields does the pay page ask;
    copy the address of that order page; does this signup link include a trial; show the link's thank you message; which
    payment options does the link offer; inspect one purchase link; has this link hit its limit`,
  "payment_links:update": `turn off a pay link; stop people buying through this url; reactivate the old link; change the
    redirect after purchase; allow promo codes on the link; edit the thank you message; collect shipping addresses on
    the pay page; limit how many times a link works; take down the donation page; sold out so close the link; ask for
    phone numbers on the link; let buyers adjust quantity on the link; add a custom field to the order page; disable the
    buy button; switch on tax for this link; delete a shared checkout url; require terms acceptance on the pay page; add
    a trial to the signup link; expire the ticket link; modify an existing purchase link`,
  "payment_method_configurations:list": `which ways to pay are turned on; do we accept buy now pay later; show enabled
    wallets; checkout option presets; what can shoppers pay with; is bank debit offered at checkout`,
  "payment_method_configurations:update": `turn on buy now pay later; stop accepting bank debits; hide a wallet at
    checkout; offer more ways to pay; enable local options for dutch shoppers; switch off cash vouchers`,
  "payment_method_domains:create": `register my website for wallet buttons; allow express checkout on a new site;
    whitelist our subdomain for one click pay; add a storefront url for digital wallets; we moved hosts and need wallets
    there; authorize a hostname for the payment form`,
  "payment_method_domains:validate": `wallet button not showing on my site; recheck our website verification; retry
    activating express checkout for a url; hostname still inactive for wallets; confirm the site setup is fixed; rerun
    the storefront ownership check`,
  "payment_methods:attach": `save this card to the customer; put a card on file; link a bank account to her profile; add
    his new card to the account; store the card for next time; connect a wallet to a buyer; give the client a backup
    card; associate this card with a user; keep these payment details on their record; add another way to pay; card is
    not tied to anyone yet; assign the tokenized card to a member; remember her card; hook up direct debit details to a
    customer; how do i add a second card; register the replacement card on his profile; attach a card to a shopper; put
    the company card on their account; make this card reusable for the subscriber; bind the bank details to this
    client`,
  "payment_methods:create": `enter new card details; tokenize a credit card; make a test card; turn bank details into a
    payment method; key in a card number; register an iban for direct debit; new way to pay; input routing and account
    numbers; set up an ach bank record; convert a token into a usable card; create a debit card entry; record a card
    with its billing address; type in the expiry and security code; generate a dummy card for the sandbox; set up a
    wallet payment option; clone a card to a connected account; how do i get an id for a card; build a sepa debit
    method; manually enter payment details; new buy now pay later method`,
  "payment_methods:detach": `remove a saved card; delete her card on file; unlink the bank account; forget my card
    details; take the expired card off; his card was stolen so remove it; stop storing this card; disconnect a wallet
    from the customer; get rid of the duplicate card; wipe stored payment details; client wants their card gone; drop
    the old debit card; make sure this card is never used again; erase bank info from the profile; clear out an outdated
    card; how do i unsave a card; card was added to the wrong person; take direct debit details off the account; discard
    the backup card; former employee's card should come off`,
  "payment_methods:list": `cards on file; what cards does she have saved; show stored bank accounts; does he have a way
    to pay; all saved payment options; which wallets are linked; how many cards are on the account; any backup card
    available; see a buyer's stored cards; check for expiring cards; is there a bank account connected; duplicate cards
    on a profile; direct debit details we hold; what can we charge this client with; browse saved credit and debit
    cards; did the new card get added; last four digits of all their cards; pick from the member's cards; export stored
    payment details; has this user saved any card`,
  "payment_methods:retrieve": `when does this card expire; last four digits of the card; what brand is this card; is it
    debit or credit; look up a saved card by id; billing address on the card; which country issued the card; who does
    this card belong to; details of one stored bank account; name of the cardholder; did the security code check pass;
    which bank is this account with; is this a prepaid card; get the card fingerprint; was this a phone wallet; show one
    payment method; zip code check result for a card; is the card on file still valid; what kind of payment option is
    this; does this card support 3d secure`,
  "payment_methods:update": `change the card expiry date; fix the billing address on a card; correct the cardholder
    name; new zip code for the saved card; card renewed with the same number; edit a stored card; give the card a
    nickname; she moved so change the card address; update the email on the payment details; tag a saved bank account;
    extend the expiration year; typo in the card's billing info; change the phone number on a card; mark the bank
    account as business; let this card show again at checkout; set the preferred card network; add metadata to a card;
    wrong postcode keeps causing declines; amend the account holder details; switch the account type to savings`,
  "payment_records:report_payment": `log money taken by another processor; record an outside sale; customer paid through
    a different gateway; note a charge handled elsewhere; import an external transaction; track off platform takings`,
  "payouts:cancel": `stop the withdrawal to my bank; call off a pending deposit; cashed out by mistake; abort the payout
    before it leaves; keep the money in the balance after all; can i halt tomorrow's bank deposit`,
  "payouts:create": `send money to my bank; withdraw my balance; get my earnings today; instant deposit to my debit
    card; move funds to our checking account; pay myself; take out a thousand dollars; trigger a manual payout; how do i
    get my money out; empty the available balance; wire our takings to the business account; need the cash right away;
    transfer revenue to the bank; draw down our funds; sweep the euro balance to the bank; push a seller's balance to
    their bank; request a withdrawal; bank this week's sales; make an early deposit to our account`,
  "payouts:list": `deposits to my bank; withdrawal history; when did we last get paid out; money on its way to the bank;
    failed bank deposits; how much hit our account last month; upcoming deposits; all settlements this year; reconcile
    against the bank statement; recent cash outs; any pending withdrawals; what is arriving this week; export payouts
    for the accountant; when do i get my money; funds sent to our checking account; how often have we been paid out; a
    seller's bank deposit history; total withdrawn this quarter; which deposits bounced; show remittances to our bank`,
  "payouts:retrieve": `when will this deposit arrive; why did the withdrawal fail; status of one payout; which bank
    account did it go to; trace id for a missing deposit; has that cash out landed; look up a withdrawal by id; how much
    was this settlement; is the money still in transit; details of a bank deposit; expected arrival date of the funds;
    was this deposit instant or standard; my bank never received this one; why did our bank reject the money; was that
    withdrawal automatic or manual; check on this cash out; reference number to give my bank; what text shows on the
    deposit; track a single transfer to our bank; open this settlement record`,
  "payouts:reverse": `pull money back from a seller's bank; undo a deposit that already landed; claw back a completed
    payout; vendor's bank got funds by mistake; debit back a paid withdrawal; recover a cash out after it arrived`,
  "payouts:update": `add a note to a withdrawal; tag a bank deposit; mark this payout as reconciled; put a ledger
    reference on the cash out; edit metadata on a settlement; label the deposit for accounting`,
  "persons:create": `add a business owner to a seller; name a company director; enter the legal representative; vendor
    has a new shareholder; provide beneficial ownership details; put an executive on the merchant profile`,
  "persons:delete": `remove a director who resigned; take a former owner off the seller; drop an executive from the
    merchant; shareholder sold their stake; erase a duplicate company officer; cofounder left the vendor business`,
  "persons:list": `who owns this seller business; directors of a connected company; show merchant representatives;
    beneficial owners on record; which officers still need verifying; people behind a vendor`,
  "persons:update": `fix the owner date of birth; change a director home address; add the representative social security
    number; attach id for a company officer; correct a misspelled shareholder name; adjust how much of the business she
    owns`,
  "prices:create": `add a new price; set what this product costs; offer a yearly option; make a monthly plan at ten
    dollars; set up tiered pricing; charge per seat; add a euro rate for this item; new usage based rate; raise the
    price for new customers; define a one time fee; pay what you want pricing; introduce a cheaper tier; volume rates
    for bulk buyers; how do i add weekly billing; put a price tag on it; set up a quarterly membership fee; metered cost
    per api call; new price point to test; add a student rate; sell it in packs of ten`,
  "prices:list": `show our pricing; what do we charge; all rates for this product; which plans do we offer; monthly and
    yearly options; current price sheet; archived price points; how much is the premium plan; recurring plans available;
    one time fees we have set up; what do things cost in pounds; export the rate card; browse billing tiers; get rates
    by lookup key; is there an annual option; what is our cheapest plan; data for the pricing table; every active
    tariff; how many prices does this item have; membership fees on offer`,
  "prices:retrieve": `how much is this price; look up a rate by id; is this plan monthly or yearly; what currency is
    this rate in; show the tiers on this plan; which product does this price belong to; is that rate still active; does
    this amount include tax; cost per unit on this one; details of a single price point; is this fee recurring or one
    time; billing interval for this rate; is this plan metered; what does this price id mean; check the per seat cost;
    lookup key for this rate; other currencies on this price; open one pricing option; when was this tariff set up;
    where do the volume breaks start`,
  "prices:search": `find a price by metadata; search rates by lookup key; filter plans by currency; active recurring
    prices in euros; rates tagged as legacy; locate a price without its id; query one time fees; which price points are
    tagged wholesale; look for inactive rates on a product; find the plan with our internal code; hunt down the
    grandfathered rate; pricing that matches a region tag; search for dollar plans; find the rate for this sku; is there
    a price labeled enterprise; narrow down pricing by type; prices from the pricing experiment; find tariffs by custom
    field; which rates are not in dollars; match a price to our erp reference`,
  "prices:update": `archive an old price; stop offering this rate; rename the plan nickname; reactivate a retired price;
    change the lookup key; mark the price as tax inclusive; add another currency to this rate; tag a price point; retire
    the annual option; hide this tier from new buyers; edit a price; delete a rate we no longer use; set metadata on a
    plan; turn off the early bird rate; bring back the old pricing; move the lookup key to the new rate; label this rate
    as legacy; make tax come on top of this fee; can i modify an existing rate; disable the monthly tariff`,
  "product_catalog.trial_offers:create": `set up a paid trial; first month for one dollar; introductory price before the
    regular plan; make a try before you buy deal; cheap starter period for new subscribers; launch a teaser rate`,
  "products:create": `add something new to sell; put an item in the catalog; set up a new service; new product; add a
    course to the shop; start selling t shirts; make a new membership tier; register a digital download; add merchandise
    with a photo; how do i add an item; launch a new offering; enter a new sku; list a new thing for sale; add a dish to
    the menu; define a consulting package; set up an add on we can sell; import goods into the store; create an event
    ticket item; add an ebook with a description; expand our range with another article`,
  "products:create_feature": `include a feature in this plan; give the pro tier api access; unlock a perk for buyers of
    this; attach an entitlement to a product; add a benefit to the membership; bundle priority support with this
    package`,
  "products:delete": `remove an item from the catalog; get rid of a test item; erase a duplicate listing; added this
    item by mistake; permanently drop a service; wipe an unused sku; clean junk out of the shop; trash this offering;
    take it out of the store for good; how do i remove something i sell; purge old merchandise; discard a draft product;
    destroy the sample item; scrap the course we never sold; clear out placeholder goods; remove a listing that has no
    prices; this item should not exist; bin the wrong catalog entry; delete rather than archive the item`,
  "products:delete_feature": `take a perk off this plan; remove api access from the basic tier; detach an entitlement
    from a product; stop including this benefit; package should no longer unlock that; drop a capability from the
    membership`,
  "products:list": `what do we sell; show the catalog; all items in the shop; services we offer; archived merchandise;
    how many products do we have; browse the store inventory; everything currently for sale; export our listings;
    recently added items; which goods are shippable; see the whole range; our membership tiers; what is on the menu;
    discontinued offerings; all our skus; overview of courses and packages; pull items for the storefront; is anything
    in the catalog yet; names of everything on offer`,
  "products:list_features": `what is included in this plan; perks of the premium tier; which entitlements come with this
    product; what does buying this unlock; benefits in the membership; capabilities bundled with a package`,
  "products:retrieve": `details of this item; look up a product by id; is this still for sale; show the item
    description; what is this service called; get the photos for a listing; default price on this item; tax code for
    this product; does this item need shipping; open one catalog entry; weight and dimensions of the package; what is
    this product id; check whether the course is archived; info about one offering; when was this listing last edited;
    metadata on this sku; what unit is this sold in; statement text for this service; view a single piece of
    merchandise; tell me about this thing we sell`,
  "products:retrieve_feature": `look up one perk on a plan; details of a product's attached entitlement; check this
    single benefit on the tier; which capability does this attachment grant; open one feature of the package; get a
    membership perk by id`,
  "products:search": `find an item by name; search the catalog; do we sell anything called hoodie; look for a product by
    sku; items with premium in the title; filter goods by metadata; find listings by description; locate a service
    without its id; which items are tagged summer; keyword lookup in the shop; is there already a yoga course;
    merchandise in a certain category; query active shippable goods; i only know part of the item name; find the gold
    membership; check for duplicate item names; offerings that mention consulting; track down a listing by its url;
    match a barcode to an item; everything from one brand or supplier`,
  "products:update": `rename an item; change the product description; swap the listing photo; archive something we
    stopped selling; mark it as unavailable; put the item back on sale; set a different default price; change the tax
    code on a service; fix a typo in the title; edit a catalog entry; hide out of stock merchandise; add a sku to the
    item; discontinue this offering; update package weight and size; change how this service shows on statements; add
    selling points for the pricing table; tag goods with a category; change the unit label to seats; rebrand the
    membership tier; point the listing to a new web page`,
  "promotion_codes:create": `make a discount code; new voucher for the holiday sale; code customers can type at
    checkout; give an influencer their own code; single use code for one shopper; first order promo; generate a referral
    code; code that expires on friday; money off code with a minimum spend; turn this coupon into a shareable code;
    welcome code for newsletter signups; issue an apology voucher; limit a new code to fifty uses; how do i set up a
    promo; staff discount code; launch an offer code for the campaign; personal code to win someone back; another code
    for the same deal; mint a code for affiliates; secret word for ten percent off`,
  "promotion_codes:list": `all our discount codes; which promos are running; find a voucher by its text; codes tied to
    this coupon; does this code exist; expired offer codes; vouchers issued to this customer; show active checkout
    codes; which codes get used the most; export affiliate codes; the code she typed is not working; any promo i can
    give out; how many vouchers have we made; codes created this month; browse referral codes; disabled promos; look up
    the summer sale code; redemption counts across our codes; what codes can shoppers use now; search for an
    influencer's code`,
  "promotion_codes:retrieve": `is this voucher still valid; how many times was this code used; when does the promo
    expire; look up a discount code by id; minimum spend for this code; what does this code take off; is the code for
    new customers only; which coupon is behind this code; who is allowed to use this voucher; uses left on the promo;
    details of one offer code; why was the voucher rejected; has he redeemed his personal code; check the restrictions
    on a code; is this referral code switched on; open a single promo; what is the cap on this code; terms of this
    voucher; when was this code made; how is this affiliate's code doing`,
  "promotion_codes:update": `turn off a discount code; code leaked so kill it; reactivate a voucher; end the promo
    early; disable an influencer's code; stop people using this code; tag a code with a campaign; pause an offer code;
    switch the promo back on; delete a voucher code; revoke a referral code; edit a promo code; add a note to the
    voucher; sale is over so retire the code; block a code being abused; archive last year's code; set a minimum spend
    in another currency; change metadata on an affiliate code; make this code invalid; withdraw the voucher we sent
    out`,
  "quotes:accept": `client approved the estimate; mark the proposal as agreed; they signed so start billing; turn the
    quote into an invoice; deal is won; convert the offer into a subscription; customer said yes to our pricing; go
    ahead with the bid; record sign off on the estimate; close the deal as quoted; prospect took the offer; how do i
    approve a quote; order form came back signed; activate the agreed proposal; green light on the quotation; bill them
    for the approved estimate; accept on the client's behalf; they agreed to the terms we sent; purchase order arrived
    for our proposal; make the estimate a real order`,
  "quotes:cancel": `withdraw the estimate; client turned down our proposal; void a quotation; deal fell through; take
    back the offer we sent; scrap the draft bid`,
  "quotes:create": `write up an estimate; draft a proposal for a client; give a prospect a price offer; new quotation;
    prepare a bid; price up a job before billing; put together an order form; offer custom pricing for approval;
    estimate for fifty seats; start a sales offer; how do i quote someone; copy an earlier proposal; propose an annual
    deal; pro forma for a buyer; make a revised version of the estimate; offer that is valid for thirty days; draw up
    renewal pricing; lead wants the cost in writing; build a proposal with a discount; cost out a project for them`,
  "quotes:finalize_quote": `lock in the draft estimate; make the proposal ready to send; issue the quotation; give the
    estimate its official number; done editing the offer; move the bid from draft to open`,
  "quotes:list": `all our estimates; open proposals; offers waiting on a reply; quotations sent to this client; which
    bids were accepted; draft estimates; deals in the pipeline; how many proposals did we send; canceled or lost offers;
    recent quotes; export the sales proposals; did we ever give them an estimate; outstanding order forms; who has not
    signed yet; browse past quotations; estimates to follow up on; history of offers for an account; which proposals are
    about to lapse; total value of pending bids; find the estimate we sent her`,
  "quotes:list_computed_upfront_line_items": `what is due up front on the estimate; first bill breakdown for a proposal;
    initial charges if they accept; one time setup costs in the offer; day one items on the quotation; what will they
    pay right at signing`,
  "quotes:list_line_items": `what is in this estimate; itemize the proposal; products and quantities we quoted; rows on
    the quotation; services covered by the bid; how many seats did the offer include`,
  "quotes:pdf": `download the estimate; printable copy of the proposal; quotation file to email the client; save the
    offer as a pdf; print the bid for signing; get the order form document`,
  "quotes:retrieve": `did they accept the estimate; when does this offer expire; total on the proposal; look up a
    quotation by id; status of this bid; how much did we quote them; open one estimate; who is this proposal for; is the
    offer still a draft; which invoice came from this quote; terms on the order form; what discount did the estimate
    include; details of a sales offer; is the quotation still good; recurring cost in this proposal; check the estimate
    number; tax shown on this bid; when was the proposal approved; review the offer before sending; subscription that
    resulted from this deal`,
  "quotes:update": `edit the estimate; extend the offer deadline; add an item to the proposal; change quantities on the
    quotation; put a discount on the bid; fix the wording on the estimate; client wants more seats in the offer; change
    who the proposal is for; revise a draft quote; remove a row from the estimate; change payment terms on the order
    form; add a footer to the quotation; apply tax to the proposal; give them longer to sign; adjust pricing after
    negotiating; move the start date in the offer; tag the bid with a deal id; correct a mistake in the estimate; add a
    trial to the proposal; rewrite the quote header`,
  "radar.early_fraud_warnings:list": `payments the bank flagged as stolen; which charges may turn into chargebacks;
    issuer alerts about unauthorized use; recent tc40 notices; sales to refund before they get disputed; any stolen card
    reports this week`,
  "radar.value_list_items:create": `block this email address; ban a scammer card; blacklist an ip; whitelist a trusted
    buyer; stop this person ordering again; put a country on the deny list`,
  "radar.value_list_items:delete": `unblock a customer; lift the ban on an email; take an ip off the blacklist; we
    barred a good card by mistake; let her buy from us again; remove someone from the trusted list`,
  "radar.value_list_items:list": `who have we blocked; is this email banned; show blacklisted ip addresses; entries on
    the allowlist; barred card fingerprints; which buyers are marked trusted`,
  "radar.value_lists:create": `start a new blocklist; make an allowlist for vip buyers; set up a watchlist for fraud
    rules; new group of banned emails; build a collection of risky postcodes; empty deny list for bad ips`,
  "radar.value_lists:list": `what blocklists do we have; show all fraud watchlists; our allow and deny lists; which
    blacklist contains this email; groups used by risk rules; overview of ban collections`,
  "refunds:cancel": `stop a refund; refunded by mistake; undo giving the money back; call off the pending reimbursement;
    customer is keeping the item after all; abort a repayment waiting on bank details`,
  "refunds:create": `give money back; refund an order; return part of the payment; reimburse a customer; she was charged
    twice so return one; put it back on his card; item was returned so repay them; reverse a card charge; partial refund
    for damaged goods; pay back the shipping cost; customer wants their money back; send back an overpayment; return a
    fraudulent purchase to the cardholder; how do i repay a buyer; order never arrived so make it right; give back last
    month's fee; return the deposit they paid; event canceled so repay the ticket; credit the full amount to their
    card`,
  "refunds:list": `recent refunds; money we gave back this month; was this order ever refunded; all reimbursements;
    returns paid out last week; how much have we repaid buyers; partial refunds on one payment; history of money
    returned; export refunds for bookkeeping; who got their money back; any repayments still pending; count of returns
    this quarter; did we already pay her back; show reversed sales; refunds issued today; check for a double refund;
    which reimbursements failed; total credited back to cards; log of customer repayments; revenue lost to returns`,
  "refunds:retrieve": `where is my refund; has the money gone back yet; status of this reimbursement; why did the
    repayment fail; look up a refund by id; reference number for the returned money; how much was given back on this
    one; is the return still pending; reason recorded for this refund; when did we send her money back; he says the
    credit never showed up; which payment was this refund for; details of a single repayment; trace the credit to their
    card; did the reimbursement succeed; acquirer reference for the bank; track one refund; what currency was it repaid
    in; proof that we returned the money; does this refund need more action`,
  "refunds:update": `add a note to a refund; tag the reimbursement with a ticket number; edit metadata on returned
    money; attach a return number to the repayment; record who approved the refund; label this refund for accounting`,
  "reporting.report_runs:create": `export last month to csv; generate a payout reconciliation; i need a spreadsheet for
    my accountant; produce the year end financial summary; build an itemized fee statement; pull numbers for closing the
    books`,
  "reporting.report_runs:list": `exports we generated before; past reconciliation spreadsheets; find the csv from last
    quarter; history of requested statements; which accounting exports failed; recent finance downloads`,
  "reporting.report_runs:retrieve": `is my export ready; where do i download the csv i requested; why did the statement
    fail to generate; check on the reconciliation job; spreadsheet still pending; get the result of an accounting
    export`,
  "reporting.report_types:list": `what can i export; kinds of financial statements available; menu of accounting
    downloads; which spreadsheets can be generated; is there a reconciliation export; browse csv options for finance`,
  "reviews:approve": `this flagged order is legit; clear a suspicious payment; mark the held sale as safe; release it
    from the fraud queue; false alarm so accept the purchase; sign off on a risky charge`,
  "reviews:list": `payments waiting for a manual check; show the fraud queue; suspicious orders to look at; what got
    flagged as risky; sales held for inspection; anything need a human decision before shipping`,
  "reviews:retrieve": `why was this order flagged; details on one suspicious payment; where was the risky buyer located;
    has the fraud check been closed; device and ip behind a held sale; outcome of a manual inspection`,
  "setup_attempts:list": `why did saving her card fail; tries at adding a payment method; errors when storing a card for
    later; how many times did he try linking; card on file authentication history; failed efforts to enroll in autopay`,
  "setup_intents:cancel": `stop saving this card; abandon the card setup; customer gave up adding a bank account; call
    off the direct debit signup; discard an unfinished card registration; abort collecting details for later`,
  "setup_intents:confirm": `finish saving the card; complete the direct debit authorization; submit card details for
    future use; customer agreed to store their card; retry the failed card setup; go ahead with the bank account
    enrollment`,
  "setup_intents:create": `save a card without charging; collect payment details for later; get a card on file before
    the trial; set up a direct debit mandate; start adding a new card securely; check a card is valid with no charge;
    take details now and bill afterward; zero dollar authorization; let the customer enter a replacement card; enroll a
    bank account for autopay; get permission for future charges; hold a card to guarantee a booking; begin card
    registration; prepare for off session billing; how do i store a card safely; authenticate a card for recurring use;
    vault their payment details; ask for a card at signup; start linking a bank for ach; card details for a preorder
    billed later`,
  "setup_intents:list": `attempts to save a card; unfinished card setups; did this customer try adding a card; recent
    direct debit signups; history of card registrations; who started storing payment details this week`,
  "setup_intents:retrieve": `did the card save properly; why did adding the card fail; status of the bank account setup;
    is card registration waiting on authentication; look up one card setup by id; which card got stored from this
    attempt`,
  "setup_intents:update": `edit a card setup in progress; change the customer on a pending card save; allow bank
    accounts in this setup; add a note to the card registration; swap the card before finishing setup; tag a direct
    debit signup`,
  "setup_intents:verify_microdeposits": `verify a bank account for future debits; enter the two tiny deposits to save
    the bank; confirm penny amounts for autopay; submit the statement code to finish linking; bank setup stuck on test
    deposits; prove account ownership before storing it`,
  "shipping_rates:create": `add a delivery fee; offer free postage; set up express courier pricing; charge five dollars
    flat for mailing; new overnight option at checkout; define freight cost and arrival estimate`,
  "shipping_rates:list": `what do we charge for delivery; show postage options; courier choices at checkout; do we offer
    free mailing; all freight prices; active dispatch speeds and costs`,
  "shipping_rates:update": `stop offering overnight delivery; archive an old postage option; add a euro price for the
    courier; bring back free mailing; disable a freight choice; mark delivery as tax inclusive`,
  "subscription_items:create": `add an extra to their plan; put an add on onto the membership; tack on another recurring
    product; include extra storage each month; upsell a module to a subscriber; add metered usage to an existing plan;
    second service on the same subscription; bolt on premium support; new line on their recurring bill; she wants
    another product in her box; attach one more price to the plan; how do i give a member an add on; bundle something
    else into the renewal; add a different kind of seat; start billing overage alongside the base fee; expand their
    package with another service; add an option mid cycle with proration; stack a monthly extra on top; enable a paid
    extra for this subscriber; append a recurring fee to the contract`,
  "subscription_items:delete": `remove an add on; drop one product but keep the plan; take extra storage off their
    membership; stop billing for premium support only; cancel just one part of the subscription; delete a line from the
    recurring bill; he no longer needs that module; get rid of the metered component; strip an extra from the package;
    take one thing out of her box; unbundle a service from the plan; end the overage fee on this subscriber; added the
    wrong extra to their plan; how do i turn off a paid option; trim the membership down to the base; remove the bolt on
    and prorate; opt out of a monthly extra; cut one service from the renewal; detach a price from their subscription;
    discontinue an upsell for this member`,
  "subscription_items:list": `what is in their plan; add ons this member has; lines on a recurring bill; which products
    are they subscribed to; break down the subscription; seats and extras on the account; what is she paying for each
    month; components of this membership; show everything in the package; does he have the storage add on; prices
    attached to one subscription; quantities for each part of the plan; what comes in their monthly box; itemize the
    renewal; modules this subscriber pays for; any metered parts on the plan; how many services are bundled here; get
    the line ids for a subscription; recurring extras on this contract; base fee and options for a member`,
  "subscription_items:retrieve": `details of one add on; how many seats on this plan line; look up a subscription line
    by id; which rate is this extra billed at; current billing period for this component; check a single part of the
    membership`,
  "subscription_items:update": `change the number of seats; add five more licenses; reduce the user count; swap the
    price on one plan line; upgrade just the add on; move them to a higher tier; downgrade one part of the membership;
    increase the quantity they get monthly; team grew so bill more users; switch this line from monthly to yearly;
    discount a single add on; change tax on one recurring line; take away unused licenses; prorate a seat change; two
    boxes a month instead of one; bump their storage level; edit an extra on the plan; set a usage threshold on this
    component; put the subscriber on the new rate; tag one line of a subscription`,
  "subscription_schedules:cancel": `call off a plan that starts later; scrap the phased contract and its billing; end
    the installment plan early; cancel a future dated membership; terminate a ramp deal completely; kill the schedule
    and the subscription too`,
  "subscription_schedules:create": `start a plan on a future date; schedule a downgrade for next renewal; set up an
    installment plan; intro rate then full price; bill for six months then stop; ramp up seats over the contract; queue
    a plan change for later; membership that begins next month; multi year deal with yearly increases; split the cost
    into monthly payments; plan billing in phases; line up a price rise in advance; fixed term contract; switch tiers
    when the period ends; how do i delay an upgrade; cheaper for the first three months; book a subscription ahead of
    time; step up pricing over time; turn an existing plan into stages; set a limited number of billing cycles`,
  "subscription_schedules:list": `upcoming plan changes; memberships that have not started yet; all installment plans;
    does this customer have a downgrade queued; phased contracts on the books; show future dated subscriptions`,
  "subscription_schedules:release": `drop the queued change but keep the plan; undo a scheduled downgrade; detach the
    schedule and keep billing; let the membership carry on without phases; stay on the current tier after all; free the
    subscription from its timeline`,
  "subscription_schedules:retrieve": `when does the next phase start; what change is queued on this plan; show the
    contract timeline; how many installments are left; which stage is this ramp deal in; look up one billing schedule`,
  "subscription_schedules:update": `move the future start date; edit the upcoming plan change; add another phase to the
    contract; extend the installment plan; change next year's rate in the deal; postpone the scheduled upgrade; make the
    intro period longer; adjust seats in a later stage; keep billing after the last phase; bring the planned downgrade
    forward; put a discount on a future phase; remove one stage from the timeline; renegotiated the ramp deal; shorten
    the fixed term; change which tier they switch to later; reschedule when the membership begins; amend a multi year
    agreement; push back the planned price rise; use another card for the remaining installments; fix the dates on a
    billing schedule`,
  "subscriptions:cancel": `cancel a plan; end her membership now; stop billing him every month; unsubscribe this
    customer; terminate the contract immediately; customer wants to quit; stop recurring payments for good; shut off
    their service; end a monthly donation; kill the duplicate subscription; close out a nonpaying member; she does not
    want the box anymore; how do i stop charging someone; drop them from the paid tier; discontinue the retainer; member
    is leaving us; end the trial and never bill; delete a recurring order; cut off autopay today; he signed up by
    accident`,
  "subscriptions:create": `sign someone up for a plan; start a membership; bill her every month; set up recurring
    payments; begin a free trial; enroll a client in the annual tier; put them on autopay; new subscriber; start a
    monthly donation; charge a weekly fee automatically; set up a retainer; subscribe him to the pro package; how do i
    bill on repeat; open a ten seat plan for the team; resubscribe a customer who left; start their monthly box; invoice
    them automatically each quarter; onboard a paying member; set up a standing order; collect dues every year`,
  "subscriptions:delete_discount": `take the coupon off their plan; put the member back on full price; end a
    subscriber's promo rate; remove the deal from a membership; stop the monthly money off; wrong voucher on the
    recurring bill`,
  "subscriptions:list": `all active members; who is on a plan; what plans does this customer have; past due subscribers;
    people currently on a trial; canceled memberships; how many subscribers do we have; everyone on the pro tier;
    renewals coming up this week; new signups this month; is she subscribed to anything; recurring revenue right now;
    export the member roster; who churned recently; paused plans; does he have two memberships; our monthly donors; who
    is behind on their dues; show recurring billing customers; who is still on the old rate`,
  "subscriptions:migrate": `switch a plan to flexible billing mode; move off classic billing mode; upgrade a
    subscription's billing engine; convert a membership to the newer proration logic; migrate legacy recurring billing
    behavior; opt this subscriber into flexible mode`,
  "subscriptions:pause": `put a membership on hold; freeze her plan; suspend billing for a while; customer wants a
    break; stop charging temporarily; skip a few months; vacation hold on deliveries; snooze the subscription; halt the
    plan without canceling; member is away for the summer; freeze gym dues during an injury; can he take time off and
    come back; park the account until spring; suspend service and invoices for now; pause recurring payments; seasonal
    shutdown for a subscriber; hold the monthly box; temporary stop on the retainer; put their plan to sleep; hardship
    break from paying`,
  "subscriptions:resume": `unpause a plan; restart her membership; take the account off hold; start billing again;
    customer is back from a break; unfreeze the gym dues; reactivate a suspended subscriber; turn recurring payments
    back on; pick up where the plan left off; end the vacation hold; continue the monthly box; lift the suspension; wake
    up a snoozed subscription; he added a card after the trial paused; how do i restore a frozen plan; reinstate the
    paused retainer; get their service going again; member returned early; resume charging with a fresh cycle; ready to
    carry on paying`,
  "subscriptions:retrieve": `when does her plan renew; is this membership still active; what tier is he on; when does
    the trial end; next billing date; look up a subscription by id; how much do they pay monthly; is it set to cancel;
    which card pays for this plan; how long has she been a member; details of one recurring plan; why is this membership
    past due; current billing period; does this plan have a discount; when did they cancel; is auto renew on; check a
    subscriber's status; what reason did he give for leaving; open this recurring contract; is their billing on hold`,
  "subscriptions:search": `find a plan by metadata; search memberships by status; subscribers tagged with a campaign;
    locate the plan for our internal user id; filter past due plans by signup date; query trials started after june;
    look for a membership without its id; which plans carry this contract number; recurring accounts from one sales rep;
    canceled members from a referral partner; find subscriptions by custom field; track down a plan by order reference;
    active members in a tagged region; unpaid plans older than a year; match a workspace id to its subscription;
    subscribers labeled as grandfathered; hunt for incomplete signups; find the cohort that joined in spring;
    memberships with a certain label; search recurring donors by fund`,
  "subscriptions:update": `upgrade their plan; downgrade to the basic tier; switch from monthly to annual; cancel at the
    end of the period; extend the free trial; change the billing date; apply a coupon to a membership; use a different
    card for renewals; she changed her mind about leaving; undo a pending cancellation; end the trial and bill now; send
    invoices instead of charging automatically; change how many seats they pay for; give a subscriber a free month; add
    tax to a recurring plan; hold off collecting payments on this plan; add a note to the membership; move him to
    another package with proration; set an end date on the plan`,
  "tax.calculations:create": `how much vat is due on this cart; work out sales tax for an address; estimate gst before
    checkout; what would a buyer in texas owe; quote the total including levies; figure tax for an order by zip code`,
  "tax.registrations:create": `start collecting vat in a new country; we hit nexus in another state; add our sales tax
    permit; begin charging gst in australia; signed up for the eu one stop shop; turn on tax collection for a region`,
  "tax.registrations:list": `where do we collect sales tax; states we have nexus in; countries where we charge vat; are
    we set up for gst in canada; active and upcoming tax jurisdictions; show our seller permits by region`,
  "tax.registrations:update": `stop collecting tax in a state; we deregistered for vat; change the date gst collection
    begins; set an end date on our permit; no longer have nexus there; postpone charging tax in a country`,
  "tax.settings:retrieve": `is automatic tax ready to use; what head office address is on file; do our prices include
    vat by default; show the sales tax setup; what is missing before auto vat works; our default product tax category`,
  "tax.settings:update": `change our head office address; make prices include vat by default; set the fallback product
    tax category; configure automatic sales tax; we moved so fix our origin location; add gst on top of all prices`,
  "tax.transactions:create_from_calculation": `record the vat we collected; commit the tax quote after payment; book
    sales tax for filing; turn the gst estimate into a final entry; order is paid so log its tax; make this sale count
    in our vat return`,
  "tax.transactions:create_reversal": `undo recorded vat after a refund; back out sales tax on a return; reduce gst owed
    for a cancelled order; partly negate booked tax; correct tax we overreported; goods came back so adjust the filing`,
  "tax.transactions:retrieve": `look up vat booked for a sale; was tax recorded on this order; see one committed gst
    entry; audit record of collected sales tax; which address was this sale taxed at; details of a posted tax entry`,
  "tax_codes:list": `product categories for sales tax; how do i classify software for vat; find the right category for
    clothing; taxability classes for goods and services; which classification fits ebooks; browse gst product types`,
  "tax_ids:create": `add a vat number; save the company ein; put our abn on invoices; client sent their gst number;
    enter a business fiscal number for reverse charge; store a taxpayer reference`,
  "tax_ids:delete": `remove a wrong vat number; take the ein off our invoices; erase an outdated gst number; drop the
    old abn; fiscal number no longer applies; clear a mistyped taxpayer reference`,
  "tax_ids:list": `vat numbers on file; do we have their ein; show saved gst numbers; which fiscal identifiers appear on
    invoices; find our abn; all stored taxpayer references`,
  "tax_ids:retrieve": `is this vat number valid; did the abn pass verification; look up one fiscal identifier; vies
    check result; company name registered to that gst number; which country is this taxpayer number from`,
  "tax_rates:create": `add twenty percent vat; set up a manual sales tax; define a gst percentage; new reduced levy for
    food; make a fixed state tax for invoices; enter a provincial surcharge percent`,
  "tax_rates:list": `which vat percentages do we have; show manual sales taxes; gst options i can put on a bill; active
    levies and their percents; find the reduced vat entry; inclusive versus exclusive taxes we defined`,
  "tax_rates:update": `archive an old vat percentage; rename the tax label on invoices; stop using this manual sales
    tax; fix the jurisdiction on a levy; reactivate a gst entry; edit how vat is described to buyers`,
  "terminal.configurations:create": `set up tipping on card machines; new splash screen profile for devices; make a
    settings preset for the tills; define offline mode for pos hardware; gratuity choices for a new cafe; prepare wifi
    settings for our pin pads`,
  "terminal.configurations:update": `change suggested tip amounts; swap the logo on card machine screens; let tills take
    cards without internet; move the nightly device reboot time; turn off the gratuity prompt; edit pos hardware
    preferences`,
  "terminal.connection_tokens:create": `let the pos app talk to the device; secret for pairing a card machine;
    authenticate the in person sdk; credential to start tap to pay; till software needs a pairing key; authorize my
    tablet for the bluetooth swiper`,
  "terminal.locations:create": `add a new store; we are opening another branch; register a shop address for card
    machines; set up a pop up stall venue; new restaurant site for pos devices; enter a retail outlet`,
  "terminal.locations:list": `all our physical stores; which branches take cards in person; show retail outlets; shop
    addresses with pos devices; brick and mortar sites; find the downtown venue`,
  "terminal.locations:update": `our shop moved down the street; rename a branch; correct the store address; apply
    different device settings to one outlet; edit a retail site; fix the venue postcode`,
  "terminal.readers:cancel_action": `clear the card machine screen; abort the sale at the till; customer walked away
    before tapping; pin pad is stuck waiting; stop the prompt on the device; rang up the wrong amount so back out`,
  "terminal.readers:collect_inputs": `get a signature on the device; ask for an email at the till; have the shopper type
    their phone number; show a survey on the card machine; sign a waiver on the pin pad; prompt for loyalty signup on
    screen`,
  "terminal.readers:create": `register a new card machine; pair a pin pad with its code; add pos hardware to a store;
    our new device just arrived; enroll a countertop unit; hook up another till`,
  "terminal.readers:delete": `remove a broken card machine; unregister a stolen pin pad; decommission pos hardware;
    unpair an old device; we sent the swiper back; retire a countertop unit`,
  "terminal.readers:list": `which card machines are online; all our pos devices; pin pads at this store; find hardware
    by serial number; any tills offline; inventory of swipers`,
  "terminal.readers:process_payment_intent": `take a card payment in person; send the amount to the card machine; charge
    the shopper at the counter; ring up a contactless sale; have them tap or insert to pay; chip and pin checkout in
    store`,
  "terminal.readers:process_setup_intent": `save a card at the counter; tap to keep a card on file; store their card in
    person without charging; sign up a gym member at the desk; swipe now and bill later; enroll in autopay using the pin
    pad`,
  "terminal.readers:refund_payment": `give money back at the till; in store return onto their card; reverse a sale on
    the card machine; tap to get reimbursed; canadian debit return in person; pay a shopper back at the counter`,
  "terminal.readers:retrieve": `is this card machine connected; what is the pin pad doing now; did the tap finish on the
    device; firmware version of one unit; when was this till last seen; check a single pos device status`,
  "terminal.readers:set_reader_display": `show the cart on the card machine; put the total on the customer screen; let
    shoppers see items being rung up; push the basket to the pin pad; itemized order on the counter device; refresh the
    subtotal shown at the till`,
  "test_helpers.test_clocks:advance": `fast forward time; skip ahead to the next renewal; simulate the trial ending;
    jump a month in the sandbox; pretend it is next year; see what happens on billing day`,
  "test_helpers.test_clocks:create": `start a billing simulation; freeze time in the sandbox; set up a fake date for
    testing; try out renewals without waiting; new time travel scenario; mock calendar for subscription qa`,
  "tokens:create": `turn card details into a safe reference; tokenize a bank account number; one time stand in for a
    card; securely pass a social security number; swap sensitive data for a single use id; wrap the cvc for
    recollection`,
  "topups:cancel": `stop the deposit into our balance; call off pending funding; added too much money by mistake; abort
    the pull from our bank; we no longer need that cash injection; halt the balance reload`,
  "topups:create": `add money to our balance; fund the account from our bank; cover a negative balance; load cash so we
    can pay sellers; prefund upcoming refunds; replenish platform funds`,
  "topups:list": `money we added from our bank; history of balance funding; past cash injections; pending reloads of our
    account; how much did we prefund this year; failed deposits into the platform balance`,
  "topups:retrieve": `has the money we added arrived; why did our balance funding fail; when will the reload be
    available; status of one cash injection; track the deposit we made ourselves; check a prefunding request`,
  "transfer_reversals:create": `take money back from a seller; claw back a vendor's share; undo a transfer to a
    connected account; overpaid a partner so recover some; recoup funds from the merchant after a refund; sent the split
    to the wrong contractor`,
  "transfer_reversals:list": `clawbacks on this transfer; how much did we take back from the seller; history of funds
    recovered from a vendor payment; was this partner payment ever pulled back; all partial reversals of one split; show
    money reclaimed on a transfer`,
  "transfer_reversals:retrieve": `details of one clawback; look up a reversed transfer by id; when did we reclaim this
    from the seller; amount of this vendor recovery; which refund caused this pullback; check a single reversal of
    partner funds`,
  "transfer_reversals:update": `add a note to a clawback; tag money taken back from a seller; edit metadata on a
    reversed transfer; record why we recovered vendor funds; put a case number on the pullback; label a partner reversal
    for accounting`,
  "transfers:create": `pay a seller; send a vendor their share; move funds to a connected account; split an order
    between merchants; pay the driver for this trip; give a partner their commission; send earnings to a creator; pay a
    contractor from our balance; distribute revenue to hosts; release held money to the provider; send an affiliate
    bonus; how do i pay marketplace sellers; pass tips on to the courier; top up a merchant's balance; forward part of a
    sale; disburse royalties; settle up with a supplier on our platform; send the freelancer their cut; allocate
    proceeds to a franchise; credit a sub account with funds`,
  "transfers:list": `money sent to sellers; what have we paid this vendor; history of partner payments; all splits for
    one order; funds moved to connected accounts; commissions paid last month; how much did drivers get this week;
    recent disbursements to creators; export contractor payments; did we pay the host yet; revenue share sent this year;
    which merchants got paid today; payments in the same transfer group; total passed on to providers; check for
    duplicate seller payments; affiliate earnings sent so far; royalty payment log; outgoing marketplace money; when did
    we last pay this freelancer; reconcile supplier shares`,
  "transfers:retrieve": `details of one seller payment; look up a transfer by id; which vendor received this money; how
    much was the partner's cut; was this split reversed; which sale funded this transfer; when was this commission sent;
    check a single payment to a driver; where did these platform funds go; open this disbursement; amount clawed back on
    this one; what order was this vendor share for; confirm the creator got this payment; currency of the contractor
    payment; description on this merchant payment; trace money sent to a connected account; seller is asking about this
    amount; which group is this split in; view one royalty payment; proof we sent the host's share`,
  "transfers:update": `add a note to a seller payment; edit the description on a transfer; tag a vendor's share with an
    order number; change metadata on a partner payment; label this commission for accounting; fix the memo on a
    contractor disbursement`,
  "treasury.debit_reversals:create": `claw back an unauthorized ach pull; someone withdrew from our account without
    permission; return a wrongful withdrawal; recover money a biller took; contest an automatic deduction; get back
    funds pulled in error`,
  "treasury.financial_accounts:create": `open a business wallet for a seller; give a merchant somewhere to hold cash;
    set up embedded banking; new checking style account with routing number; start a stored funds account; offer vendors
    a place to keep earnings`,
  "treasury.financial_accounts:list": `show all business wallets; which cash accounts does this seller have; embedded
    banking accounts overview; places a merchant stores funds; open checking style accounts; every money store we run`,
  "treasury.financial_accounts:retrieve": `how much is in the business wallet; routing number for the stored funds
    account; cash available in embedded banking; is this money store still open; details of one checking style account;
    pending amounts in a merchant cash account`,
  "treasury.inbound_transfers:create": `pull money from my bank into the wallet; fund the stored cash account; move
    savings into embedded banking; load the business wallet by ach; draw from outside checking to refill; bring in our
    own external funds`,
  "treasury.outbound_payments:cancel": `stop the wire to a supplier; call off a vendor ach; paid the wrong third party;
    halt a bill payment from the wallet; abort rent before it leaves; pull back a processing contractor payment`,
  "treasury.outbound_payments:create": `pay a supplier from stored funds; wire money to someone else; send ach to a
    landlord; settle a vendor bill from the wallet; remit cash to a third party; pay rent out of embedded banking`,
  "treasury.outbound_payments:list": `wires we sent to suppliers; vendor bills paid from the wallet; outgoing ach to
    third parties; who did we pay from stored funds; returned supplier remittances; bill pay history`,
  "treasury.outbound_payments:retrieve": `did the supplier get our wire; trace number for a vendor ach; when will the
    landlord be paid; why did the bill payment bounce; track one third party remittance; status of money sent from the
    wallet`,
  "treasury.outbound_transfers:create": `withdraw from the wallet to my own bank; sweep stored cash to our checking;
    move funds out to our savings; cash out of embedded banking; wire money to ourselves; empty the business wallet`,
  "treasury.received_credits:list": `incoming wires to the wallet; who sent us an ach; deposits into the stored funds
    account; has the client wire landed; money others paid into embedded banking; recent arrivals in the cash account`,
  "treasury.received_debits:list": `who pulled money from the wallet; ach withdrawals by outside billers; automatic
    deductions from stored funds; what got taken from the cash account; third party pulls on embedded banking; bounced
    drafts against our account`,
  "treasury.transactions:list": `business wallet statement; all ins and outs of stored funds; embedded banking activity;
    reconcile the cash account; why did the wallet balance change; monthly ledger for a checking style account`,
  "v2.billing.meter_event_stream:create": `send usage in bulk; high volume consumption ingestion; batch upload api call
    counts; report thousands of units per second; firehose of billable activity; push many token counts at once`,
  "v2.core.account_links:create": `send a recipient their onboarding url; hosted signup form for a payee; let a
    contractor enter their own details; get a v2 seller to finish verification; invite a creator to complete setup;
    fresh url for fixing merchant information`,
  "v2.core.accounts:close": `shut down a v2 seller; offboard a payee for good; terminate a recipient profile; contractor
    is leaving our platform; end a unified merchant relationship; deactivate a creator permanently`,
  "v2.core.accounts:create": `add a new payee; onboard a contractor to receive money; one profile as both seller and
    buyer; register a recipient for global payouts; sign up a merchant on the newer api; set up a freelancer we need to
    pay`,
  "v2.core.accounts:list": `show all payees; recipients we can send money to; directory of v2 merchants; contractors and
    creators on the platform; unified seller and buyer profiles; who is onboarded through the newer api`,
  "v2.core.accounts:retrieve": `is this payee ready to be paid; what does the recipient still need to provide; look up
    one v2 merchant; contractor onboarding status; see a unified business profile; capabilities enabled for this
    creator`,
  "v2.core.accounts:update": `change a payee contact email; let an existing seller also be billed; edit recipient
    business details; request more capabilities for a v2 merchant; correct a contractor legal name; turn a buyer profile
    into a seller`,
  "v2.core.event_destinations:create": `stream notifications to our cloud event bus; subscribe to thin events; pipe
    account activity into a queue; add a v2 notification target; forward changes to serverless functions; set up a new
    listener on the newer api`,
  "v2.core.event_destinations:disable": `pause the notification stream; temporarily stop sending to our event bus; mute
    a listener during maintenance; switch off thin event delivery; suspend a v2 callback target; hold off forwarding
    activity`,
  "v2.core.event_destinations:list": `where do our notifications get streamed; show event bus targets; all thin event
    listeners; cloud integrations receiving activity; which v2 callbacks are paused; overview of forwarding targets`,
  "v2.core.event_destinations:ping": `send a test notification; is our listener reachable; check the webhook is alive;
    fire a dummy callback; verify delivery to the event bus; health check our receiver`,
  "v2.core.events:list": `recent thin notifications; what happened to this recipient lately; activity log on the newer
    api; catch up on missed v2 messages; any usage ingestion errors; timeline of changes to a v2 object`,
  "v2.core.events:retrieve": `get the full payload for a thin notification; what changed in this v2 message; expand a
    callback we just received; which object triggered that ping; open one entry from the newer activity log; details
    behind a lightweight webhook`,
  "v2.core.vault.gb_bank_accounts:create": `add a sort code and account number; save uk bank details for a payee;
    british supplier gave us their bank; store where to send pounds; set up a faster payments destination; enter
    sterling details for a contractor`,
  "v2.core.vault.us_bank_accounts:confirm_microdeposits": `enter the two small amounts; verify checking with the
    statement code; the test pennies showed up; finish proving we own the bank; type in the cents we received; complete
    trial deposit verification`,
  "v2.core.vault.us_bank_accounts:create": `add routing and account number for a payee; save an american checking
    account; store ach details for a contractor; set up a domestic wire destination; enter direct deposit information;
    where to send dollars to this vendor`,
  "v2.money_management.financial_accounts:list": `our multi currency wallets; where is our stored money held; show
    storage balances; all pots we can pay recipients from; funds on hand for global payouts; which holding accounts do
    we have`,
  "v2.money_management.financial_accounts:retrieve": `how much can we send to recipients; balance of one storage pot;
    euros and pounds in this wallet; do we have enough for contractor payday; check a holding account; available versus
    pending stored money`,
  "v2.money_management.financial_addresses:create": `get bank details to receive money; generate a virtual account
    number; need an iban for our wallet; set up a way to wire funds in; issue a sort code for our storage pot; open
    local receiving details`,
  "v2.money_management.financial_addresses:list": `where should i wire the funds; our receiving bank details; virtual
    account numbers we have; deposit instructions for the wallet; what is our iban; routing info for funding payouts`,
  "v2.money_management.outbound_payments:cancel": `stop money going to a freelancer; call off an overseas remittance;
    sent the wrong sum to a payee; abort a cross border disbursement; halt an affiliate payout in progress; withdraw a
    pending international send`,
  "v2.money_management.outbound_payments:create": `pay a freelancer abroad; send money overseas; disburse earnings to a
    creator; cross border remittance in local currency; push funds to a payee debit card; pay affiliates their rewards`,
  "v2.money_management.outbound_payments:list": `money we sent to contractors; international disbursement history; which
    overseas sends failed; everything paid to this payee; creator payouts last month; remittances still in transit`,
  "v2.money_management.outbound_payments:retrieve": `has the freelancer been paid yet; track an overseas send; why was
    the remittance returned; arrival date for a cross border payout; receipt for one disbursement; payee says the money
    never came`,
  "v2.money_management.outbound_setup_intents:create": `add a way to pay this recipient; save foreign bank details for a
    payee; register a debit card to receive earnings; store a freelancer iban; set up where a creator gets paid; prepare
    a new disbursement destination`,
  "v2.money_management.payout_methods:list": `how can we pay this contractor; banks and cards saved for a payee; where
    does the creator receive money; recipient destinations on file; has the freelancer added bank details; options for
    sending someone their earnings`,
  "v2.money_management.received_credits:list": `did our funding wire arrive; deposits into the storage pot; incoming
    money to our virtual account number; who paid into our iban; inflows to the multi currency wallet; bank transfers
    that hit the holding account`,
  "v2.money_management.recipient_verifications:create": `check the payee name matches the bank; run confirmation of
    payee; make sure we are paying the right person; validate the iban holder before sending; avoid misdirected
    transfers; is this really the supplier bank account`,
  "v2.money_management.transactions:list": `statement for our storage pot; all movements in the multi currency wallet;
    reconcile global payouts; holding account activity; what came in and went out of storage; ledger of funding and
    disbursements`,
  "webhook_endpoints:create": `add a callback url; subscribe our app to events; push order updates to our backend; get a
    signing secret for a new listener; trigger automation when a plan is cancelled`,
  "webhook_endpoints:delete": `remove an old callback url; stop posting to a dead server; unsubscribe our app from
    events for good; get rid of the staging listener; tear down an unused integration hook; drop a duplicate
    notification receiver`,
  "webhook_endpoints:list": `which urls get our events; show all callbacks; what servers are being notified; audit
    integration hooks; do we have a listener for refunds; where are payment notifications posted`,
  "webhook_endpoints:retrieve": `is this callback enabled; what events does that url listen for; api version used by one
    hook; inspect a single listener; why is my server not being notified; settings of a notification receiver`,
  "webhook_endpoints:update": `change the callback url; listen for more event types; point notifications at our new
    server; temporarily disable a hook; stop sending invoice events to this listener; re enable a switched off
    receiver`,
};
