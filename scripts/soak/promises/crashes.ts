// No fault elsewhere makes a process crash, or meet an error that its code does not expect.
import type { Finding, History } from "../history.ts";

export function noCrash({ processes, faults }: History): Finding {
  return {
    violations: processes.flatMap(({ service, pid, crashed, log }) => [
      ...(crashed ? [`The ${service} ${pid} crashed: ${log.slice(-500)}`] : []),
      ...(log.match(/^.*unexpected error.*$/gm) ?? []).map((line) => `The ${service} ${pid} logged: ${line}`),
    ]),
    evidence: { faults: faults.length },
  };
}
