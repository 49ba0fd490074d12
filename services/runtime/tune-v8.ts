import { executionAsyncResource } from "node:async_hooks";
import { setFlagsFromString } from "node:v8";

const heldForever: object[] = [];

/** Settings of the whole process, for one that serves. Call it before the first request. */
export function tuneV8(): void {
  // V8 lets a busy heap grow to four times what is live. This trades a little more collecting for far less memory.
  setFlagsFromString("--heap-growing-percent=50");
  // Node's streams call process.nextTick many times a request, and each call makes an object with computed keys. V8
  // keeps that fast for only one hidden class. A full collection in a quiet moment finds no such object and drops the
  // class, and from the next one on every call is four times as slow. One live object keeps the class.
  process.nextTick(() => heldForever.push(executionAsyncResource()));
}
