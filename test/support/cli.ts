// The command line, run in the test's own process. Use processes.ts only for what needs a process of its own.
import { EventEmitter } from "node:events";
import { PassThrough, Writable } from "node:stream";
import { onTestFinished } from "vitest";
import { Running } from "../../scripts/support/child.ts";
import { createIo } from "../../services/cli/io.ts";
import { runCli } from "../../services/cli/run.ts";

const sink = (onText = (_text) => {}) =>
  new Writable({
    write(chunk, _encoding, done) {
      onText(String(chunk));
      done();
    },
  });

/** For calling a part of the command line directly. It has no input, and discards what is printed. */
export const testIo = (env = {}) =>
  createIo({ env, stdin: new PassThrough().end(), stdout: sink(), stderr: sink(), onSignal() {} });

class Command extends Running {
  stdin = new PassThrough();
  exited;
  #signals = new EventEmitter();
  #stdout = sink((text) => (this.stdout += text));

  constructor(args, { env = {}, cwd = undefined, terminal = false }) {
    super();
    this.exited = runCli(args, {
      env,
      cwd,
      stdin: Object.assign(this.stdin, { isTTY: terminal }),
      stdout: this.#stdout,
      stderr: sink((text) => (this.stderr += text)),
      onSignal: (signal, listener) => this.#signals.on(signal, listener),
    });
  }

  signal(name) {
    this.#signals.emit(name);
  }

  /** A command here cannot be killed, so this does all that asks one to end: Ctrl-C, and closing its pipes. */
  async stop() {
    this.stdin.end();
    this.#stdout.destroy();
    // Repeated, because a server that is still starting does not listen for signals yet.
    const timer = setInterval(() => this.signal("SIGINT"), 50);
    this.signal("SIGINT");
    return this.exited.finally(() => clearInterval(timer));
  }
}

/** Starts a command that sees no variables but `env`. With `terminal`, it takes its stdin for a terminal. */
export function startCommand(args, options = {}) {
  const command = new Command(args, options);
  onTestFinished(() => command.stop());
  return command;
}

export async function runCommand(args, { input = "", ...options } = {}) {
  const command = startCommand(args, options);
  command.stdin.end(input);
  return { status: await command.exited, stdout: command.stdout, stderr: command.stderr };
}
