// A real API server and etcd, on loopback. There is no kubelet, scheduler or controller, so no pod ever runs.
import { execFileSync } from "node:child_process";
import { randomUUID } from "node:crypto";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { writeCertificate } from "../../scripts/support/certificate.ts";
import { Child, until } from "../../scripts/support/child.ts";
import { findCondaProgram } from "../../scripts/support/conda.ts";
import { findProgram } from "../../scripts/support/debian.ts";
import { reservePort } from "../../scripts/support/ports.ts";

const flags = (values) => Object.entries(values).map(([name, value]) => `--${name}=${value}`);
const loopbackUrl = async (scheme) => `${scheme}://127.0.0.1:${await reservePort()}`;

/** In place of the Prometheus Operator's. They take any fields. */
const OPERATOR_KINDS = ["ServiceMonitor", "PrometheusRule"].map((kind) => ({
  apiVersion: "apiextensions.k8s.io/v1",
  kind: "CustomResourceDefinition",
  metadata: { name: `${kind.toLowerCase()}s.monitoring.coreos.com` },
  spec: {
    group: "monitoring.coreos.com",
    scope: "Namespaced",
    names: { kind, plural: `${kind.toLowerCase()}s` },
    versions: [
      {
        name: "v1",
        served: true,
        storage: true,
        schema: { openAPIV3Schema: { type: "object", "x-kubernetes-preserve-unknown-fields": true } },
      },
    ],
  },
}));

export default async function setup(project) {
  const helm = findCondaProgram("helm", "kubernetes-helm=4.2.0");
  const kubectl = findCondaProgram("kubectl", "kubernetes-client=1.34.3");
  const apiServer = findCondaProgram("kube-apiserver", "kubernetes-server=1.34.3");
  const etcd = findCondaProgram("etcd", "etcd=3.4.16");
  findProgram("promtool", "prometheus");

  const folder = mkdtempSync(join(tmpdir(), "stripe-proxy-kubernetes-"));
  const write = (name, text) => {
    writeFileSync(join(folder, name), text);
    return join(folder, name);
  };
  const { cert, key } = writeCertificate(folder);
  const token = randomUUID();
  const [clients, peers, server] = await Promise.all(["http", "http", "https"].map(loopbackUrl));
  const servers = [
    new Child(
      etcd,
      flags({
        "data-dir": join(folder, "etcd"),
        "listen-client-urls": clients,
        "advertise-client-urls": clients,
        "listen-peer-urls": peers,
        "initial-advertise-peer-urls": peers,
        "initial-cluster": `default=${peers}`,
      }),
    ),
    new Child(
      apiServer,
      flags({
        "etcd-servers": clients,
        "bind-address": "127.0.0.1",
        "advertise-address": "127.0.0.1",
        // The reconciler refuses to advertise loopback.
        "endpoint-reconciler-type": "none",
        "secure-port": new URL(server).port,
        "tls-cert-file": cert,
        "tls-private-key-file": key,
        "token-auth-file": write("tokens.csv", `${token},tests,tests,system:masters\n`),
        "authorization-mode": "RBAC",
        "service-account-issuer": server,
        "service-account-key-file": cert,
        "service-account-signing-key-file": key,
        // Services get their addresses from this range, which is kept for documentation. Nothing connects to them.
        "service-cluster-ip-range": "192.0.2.0/24",
      }),
    ),
  ];
  async function stop() {
    await Promise.all(servers.map((child) => child.stop()));
    rmSync(folder, { recursive: true, force: true });
  }

  const config = {
    apiVersion: "v1",
    kind: "Config",
    clusters: [{ name: "tests", cluster: { server, "certificate-authority": cert } }],
    users: [{ name: "tests", user: { token } }],
    contexts: [{ name: "tests", context: { cluster: "tests", user: "tests" } }],
    "current-context": "tests",
  };
  // These are all the variables that helm and kubectl get, so that they cannot reach a cluster of the user's.
  const env = {
    HOME: folder,
    KUBECONFIG: write("kubeconfig", JSON.stringify(config)),
    PATH: [dirname(helm), dirname(kubectl), process.env.PATH].join(":"),
  };
  const call = (args, input = "") => execFileSync(kubectl, args, { env, input, stdio: "pipe" });
  try {
    await until("the API server", () => call(["get", "--raw", "/readyz"]), 120_000);
    call(["create", "-f", "-"], JSON.stringify({ apiVersion: "v1", kind: "List", items: OPERATOR_KINDS }));
    call(["wait", "--for", "condition=Established", "crd", "--all"]);
  } catch (cause) {
    await stop();
    throw new Error(servers.map(({ stderr }) => stderr.slice(-2000)).join("\n"), { cause });
  }
  project.provide("kubernetesEnv", env);
  return stop;
}
