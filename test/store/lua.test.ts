import { readdirSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { loadScript } from "../../services/store/redis/script.ts";
import { redisClient } from "../support/stores.ts";

const FOLDER = "services/store/redis";
const filesIn = (folder, ending) => readdirSync(folder, { recursive: true }).filter((name) => name.endsWith(ending));
const names = filesIn(`${FOLDER}/lua`, ".lua").map((file) => file.slice(0, -".lua".length));

test("every Lua file is loaded or included somewhere", () => {
  const sources = [".ts", ".lua"].flatMap((ending) => filesIn(FOLDER, ending));
  const text = sources.map((file) => readFileSync(`${FOLDER}/${file}`, "utf8")).join("\n");
  expect(names.length).toBeGreaterThan(30);
  expect(names.filter((name) => !text.includes(`"${name}"`) && !text.includes(`#include ${name}\n`))).toEqual([]);
});

test("every script compiles, and defines each constant that it uses, even on a branch that no test takes", async () => {
  const client = redisClient();
  for (const name of names.filter((each) => !each.startsWith("shared/"))) {
    const { lua, sha } = loadScript(name);
    expect(await client.script("LOAD", lua), name).toBe(sha);
    const code = lua.replace(/--.*|'.*?'|".*?"/g, "");
    const declared = ["KEYS", "ARGV", ...code.match(/(?<=local )[\w, ]+/g).flatMap((list) => list.match(/\w+/g))];
    expect(
      code.match(/\b[A-Z][A-Z_]+\b/g).filter((word) => !declared.includes(word)),
      name,
    ).toEqual([]);
  }
});
