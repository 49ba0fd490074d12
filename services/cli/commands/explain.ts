import type { Command } from "commander";
import type { Explanation, Question } from "../../core/policy/explain.ts";
import { addCommand, CONTROL_SETTINGS, examples, settingsOf, withControl } from "../command.ts";
import { credentialFrom, isId } from "../input/credential.ts";
import { parsePair } from "../input/values.ts";
import { collect, once } from "../options.ts";
import type { Cell } from "../table.ts";
import { WrongCall } from "../wrong-call.ts";

interface Flags {
  body?: string;
  header?: string[];
  credential?: string;
}

const verdictFor = (reason: string): Cell =>
  reason === "approval_required"
    ? { text: `held: ${reason}`, style: "yellow" }
    : { text: `refused: ${reason}`, style: "red" };

async function show(explanation: Explanation, json: boolean): Promise<void> {
  const { api, format } = await import("../control.ts");
  if (json) return format.printMessage(api.CheckRequestResponseSchema, explanation);
  const { allowed, reason, message, operation, requiredGrants, liveChecks, rule } = explanation;
  format.printFields([
    ["operation", operation === "unknown" ? "unknown to the catalog; is the path spelt right?" : operation],
    ["needs", requiredGrants?.join(", ")],
    ["verdict", allowed ? { text: "allowed", style: "green" } : reason && verdictFor(reason)],
    ["rule", rule],
    ["why", message],
    ["checked only live", liveChecks?.join(", ")],
  ]);
}

export function addExplain(program: Command): void {
  addCommand(
    program,
    "explain",
    "say which grants a request needs, and whether a credential may send it",
    CONTROL_SETTINGS,
  )
    .argument("<method>", "GET, POST or DELETE")
    .argument("<path>", "the path and query")
    .option("--body <text>", "a form, or JSON under /v2", once)
    .option("--header <name:value>", "a header, such as Stripe-Account", collect)
    .option("--credential <text>", "ask the control plane for this credential's verdict; - for stdin", once)
    .addHelpText(
      "after",
      examples(
        "stripe-proxy explain GET '/v1/charges?expand[]=data.customer'",
        "stripe-proxy explain POST /v1/refunds --body charge=ch_1 --credential -",
      ),
    )
    .action(async (method: string, path: string, { body = "", header = [], credential }: Flags, command: Command) => {
      const question: Question = {
        method,
        path,
        body,
        headers: Object.fromEntries(header.map((text) => parsePair("--header", text, ":"))),
      };
      if (credential === undefined) {
        const { explain } = await import("../../core/policy/explain.ts");
        return show(explain(question, undefined), (await settingsOf(command)).json);
      }
      const text = await credentialFrom(credential);
      if (isId(text)) throw new WrongCall("--credential takes the credential itself, not its id.");
      await withControl(command, async ({ credentials, json }) =>
        show(await credentials.checkRequest({ ...question, credential: text }), json),
      );
    });
}
