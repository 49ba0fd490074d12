// All that can fail for a wrong setting comes before a credential is signed, and all that is made is undone at the end.

import { type Endpoint, withAgent } from "../../http.ts";
import type { Settings } from "../../settings/settings.ts";
import { makeCertificates } from "./certificates.ts";
import { type CredentialOptions, openCredential } from "./credential.ts";
import { checkDataPlane, modeOf } from "./data-plane.ts";
import { programEnvironment } from "./environment.ts";
import { makeFolder } from "./folder.ts";
import { makePlaceholder } from "./keys.ts";
import { startListener } from "./listener.ts";
import { earlierProxy } from "./other-traffic.ts";
import { Program } from "./program.ts";
import { redirect } from "./redirect.ts";
import { Report } from "./report.ts";
import { stripeCalls } from "./stripe-calls.ts";

export interface RunOptions extends CredentialOptions {
  /** The command and its arguments. */
  words: readonly string[];
  proxyUrl: URL;
  keyVariables: readonly string[];
  quiet: boolean;
}

async function runWith(settings: Settings, options: RunOptions, plane: Endpoint): Promise<void> {
  const { io } = settings;
  const program = new Program(io, options.words);
  const report = new Report(options.quiet ? () => {} : io.say);
  const credential = await openCredential(settings, options, program.name);
  const egress = earlierProxy(io);
  const [certificates] = await Promise.all([makeCertificates(), checkDataPlane(plane)]);

  const cleanUps: (() => unknown)[] = [];
  program.catchSignals();
  try {
    const folder = makeFolder(io);
    cleanUps.push(folder.remove, async () => report.notRevoked(await credential.end(report.approvalIds)));
    const first = await credential.start();
    const placeholder = makePlaceholder(await modeOf(plane, first));
    const onStripeCall = stripeCalls({ plane, placeholder, credential: credential.current, report });
    const listener = await startListener({ certificates, egress, onStripeCall, onDistrust: () => report.distrust() });
    cleanUps.unshift(listener.close);

    const { env, removed } = programEnvironment(settings, [first, ...credential.secrets]);
    report.removed(removed.filter((name) => !options.keyVariables.includes(name)));
    const keys = Object.fromEntries(options.keyVariables.map((name) => [name, placeholder]));
    await program.run({
      ...env,
      ...redirect({ env, locate: io.locate }, folder.path, listener, certificates.ca),
      ...keys,
    });
  } finally {
    for (const cleanUp of cleanUps) await cleanUp();
  }
  if (program.hasStarted) report.end();
  program.passOnEnding();
}

export const run = (settings: Settings, options: RunOptions): Promise<void> =>
  withAgent(settings.io.env, options.proxyUrl, (agent) => runWith(settings, options, { url: options.proxyUrl, agent }));
