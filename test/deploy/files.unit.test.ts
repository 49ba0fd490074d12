// What can be checked of deploy/ with no other program.
import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { proseOf } from "../support/manual.ts";

const read = (path) => parse(readFileSync(path, "utf8"));

test("each alert links to its own section of the manual, and each such section has an alert", () => {
  const page = "docs/reference/telemetry.md";
  const alerts = proseOf(page)
    .split(/^## /m)
    .find((section) => section.startsWith("Alerts\n"));
  const explained = [...alerts.matchAll(/^### (.*)\n\n[^#\n]/gm)].map(([, name]) => [
    name,
    `${page}#${name.toLowerCase()}`,
  ]);
  const rules = read("deploy/chart/monitoring/alerts.yaml").groups.flatMap((group) => group.rules);
  expect(rules.map(({ alert, annotations }) => [alert, annotations.runbook_url])).toEqual(explained);
});

test("the chart has the package's version", () => {
  const { version } = read("package.json");
  expect(read("deploy/chart/Chart.yaml")).toMatchObject({ version, appVersion: version });
});
