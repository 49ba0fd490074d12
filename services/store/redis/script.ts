// Loads the Lua scripts in lua/. Redis has no `require`, so a line `-- #include shared/NAME` is replaced by that file,
// the first time that it is named. The build copies lua/ next to the bundle of this module.
import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { LUA_CONSTANTS } from "./lua-constants.ts";

export interface Script {
  readonly lua: string;
  readonly sha: string;
}

const files = new Map<string, string>();

function readLua(name: string): string {
  if (!files.has(name)) files.set(name, readFileSync(new URL(`lua/${name}.lua`, import.meta.url), "utf8"));
  return files.get(name) as string;
}

function expand(name: string, included: Set<string>): string {
  if (included.has(name)) return "";
  included.add(name);
  return readLua(name).replace(/^-- #include (\S+)$/gm, (_line, other) => expand(other, included));
}

/** Call it as a module loads, so that a process never runs the scripts of a release that was installed after it started. */
export function loadScript(name: string): Script {
  const included = new Set<string>();
  const body = `${expand("shared/prelude", included)}\n${expand(name, included)}`;
  const constants = Object.entries(LUA_CONSTANTS)
    .filter(([constant]) => body.includes(constant))
    .map(([constant, value]) => `local ${constant} = ${JSON.stringify(value)}\n`);
  const lua = constants.join("") + body;
  return { lua, sha: createHash("sha1").update(lua).digest("hex") };
}
