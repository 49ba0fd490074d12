import type { Connection } from "./connection.ts";
import { isDenial } from "./explain.ts";

/** True also if Redis has no `maxmemory`, or does not allow INFO. */
export async function hasRoom(connection: Connection, bytes: number, freeShare: number): Promise<boolean> {
  const info = await connection.run((client) =>
    client.info("memory").catch((error) => (isDenial(error) ? "" : Promise.reject(error))),
  );
  const field = (name: string): number => Number(new RegExp(`^${name}:(\\d+)`, "m").exec(info)?.[1] ?? 0);
  return field("maxmemory") === 0 || field("used_memory") + bytes <= field("maxmemory") * (1 - freeShare);
}
