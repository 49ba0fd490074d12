import type { Command } from "commander";
import { FieldError } from "../../core/validation/field-error.ts";
import { addCommand, CONTROL_SETTINGS, examples, withControl } from "../command.ts";
import type { Io } from "../io.ts";
import { collect, once } from "../settings/options.ts";
import { UsageError } from "../usage-error.ts";
import { addDeliveryCommands } from "./webhooks/deliveries.ts";

interface CreateFlags {
  role?: string;
  event?: string[];
  apiVersion?: string;
}

function addSubscriptionCommands(group: Command, io: Io): void {
  addCommand(
    group,
    "create",
    "send the events that a credential may read to a URL, and print the signing secret",
    CONTROL_SETTINGS,
  )
    .usage("[options] <credential-id | --role ID> <url>")
    .argument("[credential-id]", "the id of the credential whose policy decides which events are sent")
    .argument("[url]", "the URL to post events to; a user:password@ in it is sent as basic authentication")
    .option("--role <id>", "use this role's policy instead of a credential's", once)
    .option(
      "--event <type>",
      "an event type, such as invoice.paid or account.*; repeat it for more (default: all)",
      collect,
    )
    .option("--api-version <version>", "send only events of this API version (default: whichever arrives first)", once)
    .addHelpText(
      "after",
      examples("stripe-proxy webhooks create cred_… https://billing.example.com/stripe --event 'invoice.*'"),
    )
    .action((_first, _second, { role, event, apiVersion }: CreateFlags, command: Command) =>
      withControl(io, command, async ({ webhooks, api, format, json }) => {
        const [url, credentialId] = command.args.toReversed();
        if (!url || (credentialId === undefined) === !role)
          throw new UsageError("give a credential's id or --role, and a URL.");
        if (apiVersion === "") throw new FieldError("--api-version", "is empty.");
        const created = await webhooks.createSubscription({ credentialId, role, url, eventTypes: event, apiVersion });
        for (const warning of created.warnings) io.warn(warning);
        if (json) return format.printMessage(io, api.CreateSubscriptionResponseSchema, created);
        io.print(created.signingSecret);
        io.say(`created ${created.subscription?.id}. Its signing secret is shown only this once.`);
      }),
    );

  addCommand(group, "list", "list webhook subscriptions", CONTROL_SETTINGS).action((_flags, command: Command) =>
    withControl(io, command, async ({ webhooks, api, format, json }) => {
      const listed = await webhooks.listSubscriptions({});
      if (json) return format.printMessage(io, api.ListSubscriptionsResponseSchema, listed);
      if (listed.subscriptions.length === 0) {
        for (const warning of listed.warnings) io.warn(warning);
        return io.say("there are no subscriptions. To add one, run `stripe-proxy webhooks create`.");
      }
      format.printTable(
        io.stdout,
        listed.subscriptions.map(({ id, credentialId, role, tenant, url, apiVersion, eventTypes }) => [
          id,
          credentialId || (role && `role ${role}`),
          tenant,
          url || { text: "cannot be decrypted", style: "red" },
          apiVersion || "any",
          eventTypes.join(", "),
        ]),
        ["id", "credential", "tenant", "url", "version", "events"],
      );
      const warnings = listed.subscriptions.flatMap(({ id, warnings }) => warnings.map((text) => `${id}: ${text}`));
      format.printWarnings(io, [...listed.warnings, ...warnings]);
    }),
  );

  addCommand(group, "delete", "delete a subscription and its deliveries", CONTROL_SETTINGS)
    .argument("<id>", "the subscription's id")
    .action((id: string, _flags, command: Command) =>
      withControl(io, command, async ({ webhooks, api, format, json }) => {
        const deleted = await webhooks.deleteSubscription({ id });
        if (json) format.printMessage(io, api.DeleteSubscriptionResponseSchema, deleted);
        else io.print(`Deleted ${id}.`);
      }),
    );
}

export function addWebhooks(program: Command, io: Io): void {
  const group = addCommand(
    program,
    "webhooks",
    "manage who gets Stripe's webhook events from the relay",
    CONTROL_SETTINGS,
  );
  addSubscriptionCommands(group, io);
  addDeliveryCommands(group, io);
}
