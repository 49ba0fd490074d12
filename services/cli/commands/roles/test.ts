import type { Role } from "../../../../gen/stripeproxy/v1/role_service_pb.ts";
import { Refusal } from "../../../core/refusal.ts";
import { printable, quote, withoutSecrets } from "../../../core/text.ts";
import { count } from "../../../core/words/numbers.ts";
import { readRoleFiles } from "../../input/role-files.ts";
import { ALLOW, type RoleTest, readTests } from "../../input/role-tests.ts";
import type { Io } from "../../io.ts";
import { paint } from "../../output/terminal.ts";
import { ExitStatus, UsageError } from "../../usage-error.ts";
import { objectKey, type Result, runTest } from "./run-test.ts";

/** One test in the JSON output. */
interface Report {
  where: string;
  role: string;
  request: string;
  expect: string;
  /** `allow` or a reason. Empty if the test lacks an object. */
  result: string;
  passed: boolean;
  message: string;
  missingObjects: string[];
}

function toReport({ where, role, question, expect }: RoleTest, outcome: Result): Report {
  const request = withoutSecrets(`${question.method.toUpperCase()} ${question.path}`);
  const report = (result: string, message = "", missingObjects: string[] = []): Report => {
    return { where, role: role.id, request, expect, result, passed: result === expect, message, missingObjects };
  };
  if (!outcome) return report(ALLOW);
  if (outcome instanceof Refusal) return report(outcome.reason, outcome.message);
  const missing = [...new Set(outcome.missing.map(objectKey))];
  const message = `The answer depends on ${missing.map(quote).join(", ")}, which the test's \`objects\` lack.`;
  return report("", message, missing);
}

function printFailure(io: Io, { where, role, request, expect, result, message }: Report): void {
  io.print(`${paint(io.stdout, "red", "FAIL")} ${printable(`${where}: ${role}: ${request}`)}`);
  if (result) io.print(`  Expected ${expect}, but got ${result}.`);
  if (message) io.print(`  ${printable(message)}`);
  io.print("");
}

const underShadow = (role: Role): Role => ({ ...role, policy: role.shadow ?? role.policy });

export async function testRoles(
  io: Io,
  paths: readonly string[],
  { json, shadow }: { json: boolean; shadow?: boolean },
): Promise<void> {
  const files = await readRoleFiles(io, paths);
  const roles = files.roles.map(({ role }) => (shadow ? underShadow(role) : role));
  const tests = readTests(files.tests, roles);
  if (tests.length === 0)
    throw new UsageError(
      "there are no tests in these files. Add a `tests:` list; see `stripe-proxy roles test --help`.",
    );
  const reports: Report[] = [];
  for (const test of tests) reports.push(toReport(test, await runTest(test, Date.now())));
  const failures = reports.filter(({ passed }) => !passed);
  const [passed, failed] = [reports.length - failures.length, failures.length];
  if (json) io.printJson({ passed, failed, tests: reports });
  else {
    for (const failure of failures) printFailure(io, failure);
    io.print(
      failed > 0 ? `${count(failed, "test")} failed, and ${passed} passed.` : `${count(passed, "test")} passed.`,
    );
  }
  if (failed > 0) throw new ExitStatus(1);
}
