import type { Command } from "commander";
import type { DeliveryState } from "../../../client/client.ts";
import { LIMITS } from "../../../core/limits.ts";
import { FieldError } from "../../../core/validation/field-error.ts";
import { retryInBatches } from "../../../core/webhooks/retry-all.ts";
import {
  causeInWords,
  deliveriesInWords,
  eventIdIn,
  noDeliveryOf,
  retriedInWords,
} from "../../../core/words/webhooks.ts";
import { addCommand, CONTROL_SETTINGS, type Control, examples, withControl } from "../../command.ts";
import { confirm } from "../../input/confirm.ts";
import { parseChoice, parseCount } from "../../input/values.ts";
import type { Io } from "../../io.ts";
import { choiceOption, once } from "../../settings/options.ts";
import { UsageError } from "../../usage-error.ts";

interface ListFlags {
  state?: string;
  eventId?: string;
  limit?: string;
}

interface RetryFlags {
  all?: boolean;
  state?: string;
  yes?: boolean;
}

const DEFAULT_LIMIT = "100";

async function list(control: Control, subscriptionId: string | undefined, flags: ListFlags): Promise<void> {
  const { io, webhooks, api, format, allPages, json } = control;
  const state = parseChoice("--state", flags.state, api.DeliveryState);
  const limit = parseCount("--limit", flags.limit ?? DEFAULT_LIMIT);
  const eventId = flags.eventId && eventIdIn(flags.eventId);
  if (eventId === "") throw new FieldError("--event-id", "is empty.");
  const deliveries = await allPages(
    io,
    (pageToken) => webhooks.listDeliveries({ subscriptionId, state, eventId, pageToken }),
    (page) => page.deliveries,
    limit,
  );
  if (json) return format.printMessage(io, api.ListDeliveriesResponseSchema, { deliveries });
  if (deliveries.length === 0)
    return io.say(eventId && !state && !subscriptionId ? noDeliveryOf(eventId) : "no deliveries match.");
  format.printTable(
    io.stdout,
    deliveries.map((each) => [
      each.id,
      each.eventType,
      api.DeliveryState[each.state].toLowerCase(),
      String(each.attempts),
      format.relative(each.createTime),
      // A control plane of release 2 gives no description.
      each.description || causeInWords(each.lastError),
    ]),
    ["id", "event", "state", "attempts", "received", "result"],
  );
}

async function retryOne({ io, webhooks, api, format, json }: Control, id: string): Promise<void> {
  const retried = await webhooks.retryDelivery({ id });
  if (json) return format.printMessage(io, api.RetryDeliveryResponseSchema, retried);
  io.print(retried.warnings.length > 0 ? `${id} is queued.` : `${id} will be sent again now.`);
  for (const warning of retried.warnings) io.warn(warning);
}

async function retryAll(control: Control, subscriptionId: string | undefined, flags: RetryFlags): Promise<void> {
  const { io, webhooks, api, format, allPages, json } = control;
  const chosen = parseChoice("--state", flags.state, api.DeliveryState);
  // All are listed before any is queued, so that none is tried twice.
  const lists: { expectedState: DeliveryState; ids: string[] }[] = [];
  for (const state of chosen ? [chosen] : [api.DeliveryState.FAILED, api.DeliveryState.PENDING]) {
    const ids = await allPages(
      io,
      (pageToken) => webhooks.listDeliveries({ subscriptionId, state, pageToken, pageSize: LIMITS.pageSize }),
      (page) => page.deliveries.map(({ id }) => id),
    );
    if (ids.length > 0) lists.push({ expectedState: state, ids: [...new Set(ids)] });
  }
  if (lists.length > 0 && !flags.yes && io.stdin.isTTY) {
    const amounts = lists.map(({ expectedState, ids }) =>
      deliveriesInWords(ids.length, api.DeliveryState[expectedState].toLowerCase()),
    );
    await confirm(io, `Retry ${amounts.join(" and ")}?`);
  }
  const total = await retryInBatches(webhooks.retryDeliveries, lists);
  if (json) return format.printMessage(io, api.RetryDeliveriesResponseSchema, total);
  io.print(retriedInWords(total.queuedCount, total.skippedCount));
  for (const warning of total.warnings) io.warn(warning);
}

export function addDeliveryCommands(group: Command, io: Io): void {
  addCommand(group, "deliveries", "list deliveries and their results", CONTROL_SETTINGS)
    .argument("[subscription-id]", "show only this subscription's deliveries")
    .addOption(
      choiceOption("--state <state>", "show only those in this state", ["pending", "delivered", "failed", "withheld"]),
    )
    .option("--event-id <id>", "show only the deliveries of this event", once)
    .option("--limit <count>", `show at most this many (default: ${DEFAULT_LIMIT})`, once)
    .action((subscriptionId: string | undefined, flags: ListFlags, command: Command) =>
      withControl(io, command, (control) => list(control, subscriptionId, flags)),
    );

  addCommand(group, "retry", "retry a delivery now, or all that were not delivered", CONTROL_SETTINGS)
    .usage("[options] <id | --all [subscription-id]>")
    .argument("[id]", "a delivery's id, which is resent even if it was delivered; with --all, a subscription's id")
    .option("--all", "retry every failed and pending delivery, and never a delivered one")
    .addOption(
      choiceOption("--state <state>", "with --all, retry those in this state", ["pending", "failed", "withheld"]),
    )
    .option("--yes", "do not ask for confirmation of --all")
    .addHelpText(
      "after",
      examples("stripe-proxy webhooks retry whsub_….evt_…", "stripe-proxy webhooks retry --all whsub_…"),
    )
    .action((id: string | undefined, flags: RetryFlags, command: Command) => {
      if (id === "") throw new UsageError("the id is empty.");
      if (flags.all) return withControl(io, command, (control) => retryAll(control, id, flags));
      if (id === undefined) throw new UsageError("give a delivery's id, or --all.");
      if (flags.state) throw new UsageError("--state goes only with --all.");
      return withControl(io, command, (control) => retryOne(control, id));
    });
}
