// The thread on which large answers are inspected, one at a time.
import { parentPort } from "node:worker_threads";
import { type Inspection, inspect } from "../../core/response/inspect.ts";
import { transferList } from "./inspector.ts";

parentPort?.on("message", (inspection: Inspection) => {
  const inspected = inspect(inspection);
  parentPort?.postMessage(inspected, inspected ? transferList(inspected.bytes) : []);
});
