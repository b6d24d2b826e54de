import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { SEMI_SPACE_MIB } from "@millrace/cli";
import { loadSettings, parseServiceArguments, releasePath } from "@millrace/runtime";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { parse } from "yaml";
import { copyWithSecrets, imageEnvironment, Manifests } from "./manifests.ts";
import { validateSchemas } from "./tools.ts";

const ROLES = ["broker", "controller", "coordinator", "gateway"];
/** The oldest release that the manifests claim to suit, and a recent one. */
const RELEASES = ["1.31", "1.36"];

const folder = mkdtempSync(join(tmpdir(), "millrace-manifests-"));
beforeAll(() => copyWithSecrets(folder));
afterAll(() => rmSync(folder, { recursive: true, force: true }));

/** Reads a container's command and environment as the service would, and allows no warning. */
function settingsOf({ args: [role, ...rest], environment }) {
  const { settings, warnings } = loadSettings({ ...parseServiceArguments(rest), environment });
  expect(warnings).toEqual([]);
  expect(environment.NODE_OPTIONS.replace(/ --max-old-space-size=\d+$/, "")).toBe(
    `--max-semi-space-size=${SEMI_SPACE_MIB[role]}`,
  );
  expect(settings).toMatchObject({ "rpc.host": "::", "health.host": "::", "gateway.host": "::" });
  expect(settings["rpc.advertised.host"]).toBeDefined();
  return settings;
}

it("the services of docker-compose.yml have valid settings, and each its own id", () => {
  const { services } = parse(readFileSync(releasePath("docker-compose.yml"), "utf8"), { merge: true });
  const { zookeeper: _, ...own } = services;
  for (const [name, { command, environment }] of Object.entries(own)) {
    const settings = settingsOf({ args: command, environment: { ...imageEnvironment(), ...environment } });
    expect(`${command[0]}-${settings["broker.id"]}`).toBe(name === "gateway" ? "gateway-1" : name);
    expect(settings["rpc.advertised.host"]).toBe(name);
  }
  expect(Object.keys(own)).toHaveLength(8);
});

it("compose's S3 server is every broker's store", () => {
  const read = (file) => parse(readFileSync(releasePath(file), "utf8"), { merge: true }).services;
  const [base, { s3, ...added }] = [read("docker-compose.yml"), read("deploy/compose/s3.yml")];
  expect(Object.keys(added)).toEqual(Object.keys(base).filter((name) => /broker|gateway/.test(name)));
  for (const [name, { environment }] of Object.entries(added)) {
    const merged = { ...imageEnvironment(), ...base[name].environment, ...environment };
    const settings = settingsOf({ args: base[name].command, environment: merged });
    expect(environment).toMatchObject(s3.environment);
    expect(s3.healthcheck.test[1]).toContain(
      `s3.bucket.create -name ${new URL(settings["remote.storage.url"]).host} `,
    );
  }
});

it("the object store's component gives every service the bucket, and the brokers alone a way to it", async () => {
  const overlay = join(folder, "with-store");
  cpSync(join(folder, "staging"), overlay, { recursive: true });
  const keys = {
    name: "object-store",
    literals: ["id=the-id", "secret=the-secret"],
    options: { disableNameSuffixHash: true },
  };
  const kustomization = parse(readFileSync(join(overlay, "kustomization.yaml"), "utf8"));
  kustomization.secretGenerator.push(keys);
  writeFileSync(
    join(overlay, "kustomization.yaml"),
    JSON.stringify({ ...kustomization, components: ["../object-store"] }),
  );
  const manifests = await Manifests.render(overlay);
  for (const role of ROLES) {
    const [pod] = manifests.pods(role);
    expect(settingsOf(pod)["remote.storage.url"]).toBe("s3://your-bucket/millrace");
    expect(pod.environment.AWS_SECRET_ACCESS_KEY).toBe(role === "broker" ? "the-secret" : undefined);
  }
  const { serviceAccountName } = manifests.get("broker", "StatefulSet").spec.template.spec;
  expect(manifests.get(serviceAccountName, "ServiceAccount").metadata.namespace).toBe("millrace-staging");
  writeFileSync(join(overlay, "rendered.yaml"), manifests.text);
  const { isOk, stdout, stderr } = await validateSchemas(join(overlay, "rendered.yaml"), RELEASES[0]);
  expect(isOk, stdout + stderr).toBe(true);
});

describe.each([
  ["base", "default"],
  ["staging", "millrace-staging"],
])("the %s manifests", (overlay, namespace) => {
  let manifests;
  beforeAll(async () => {
    manifests = await Manifests.render(join(folder, overlay));
  });
  const workloads = () => manifests.all("StatefulSet", "Deployment");
  const containerOf = (workload) => workload.spec.template.spec.containers[0];
  const selected = (labels) =>
    workloads().filter(({ spec }) =>
      Object.entries(labels).every(([key, value]) => spec.template.metadata.labels[key] === value),
    );
  const names = (resources) => resources.map(({ metadata }) => metadata.name);

  function validate(text, release) {
    writeFileSync(join(folder, "rendered.yaml"), text);
    return validateSchemas(join(folder, "rendered.yaml"), release);
  }

  it.each(RELEASES)("fit the schemas of Kubernetes %s", async (release) => {
    const { isOk, stdout, stderr } = await validate(manifests.text, release);
    expect(isOk, stdout + stderr).toBe(true);
    expect(stdout.match(/ passed for resource /g)).toHaveLength(manifests.text.split(/^---$/m).length);
  });

  it("would not fit with a misspelt field", async () => {
    const broker = JSON.stringify(manifests.get("broker", "StatefulSet"));
    const { isOk, stdout } = await validate(broker.replace("readinessProbe", "readynessProbe"), RELEASES[0]);
    expect(stdout).toContain("readynessProbe");
    expect(isOk).toBe(false);
  });

  it.each(ROLES)("give each %s valid settings, its own id, and the ports that it listens on", (role) => {
    const workload = manifests.get(role, "StatefulSet", "Deployment");
    const pods = manifests.pods(role);
    const all = pods.map(settingsOf);
    expect(pods[0].args[0]).toBe(role);
    expect(new Set(all.map((settings) => settings["broker.id"])).size).toBe(workload.spec.replicas);

    const [settings] = all;
    const rpc = settings["rpc.port"];
    const ports = {
      broker: { rpc, kafka: Number(settings.listeners[0].split(":").at(-1)) },
      gateway: { http: settings["gateway.http.port"], grpc: settings["gateway.grpc.port"] },
    }[role] ?? { rpc };
    const declared = Object.fromEntries(
      containerOf(workload).ports.map(({ name, containerPort }) => [name, containerPort]),
    );
    expect(declared).toEqual({ ...ports, health: settings["health.port"] });
    expect(workload.spec.template.spec.terminationGracePeriodSeconds * 1000).toBeGreaterThan(
      settings["shutdown.timeout.ms"] + 5000,
    );
  });

  it("name each broker after its ordinal, and keep its logs on its claim", () => {
    const all = manifests.pods("broker").map(settingsOf);
    expect(all.map((settings) => [settings["broker.id"], ...settings["advertised.listeners"]])).toEqual(
      [1, 2, 3].map((id) => [id, `CLIENTS://broker-${id}.brokers.${namespace}.svc:9092`]),
    );
    const broker = manifests.get("broker", "StatefulSet");
    const { mountPath } = containerOf(broker).volumeMounts.find(
      ({ name }) => name === broker.spec.volumeClaimTemplates[0].metadata.name,
    );
    expect(all[0]["log.dirs"]).toEqual([`${mountPath}/data`]);
  });

  it("point the services and the ensemble at the ZooKeeper pods", () => {
    const zookeeper = manifests.get("zookeeper", "StatefulSet");
    const hosts = manifests
      .pods("zookeeper")
      .map(({ name, environment }) => [environment.SERVER_ID, `${name}.${zookeeper.spec.serviceName}`]);
    const { configMap } = zookeeper.spec.template.spec.volumes.find(({ name }) => name === "config");
    const config = manifests.get(configMap.name, "ConfigMap").data["zoo.cfg"];
    expect(config.match(/^server\..*/gm)).toEqual(
      hosts.map(([id, host]) => `server.${id}=${host}:2888:3888`),
    );
    expect(settingsOf(manifests.pods("controller")[0])["zookeeper.connect"]).toBe(
      `${hosts.map(([, host]) => `${host}:2181`)}/millrace`,
    );
  });

  it("let the pods of a StatefulSet start together, and find each other before they are ready", () => {
    expect(names(manifests.all("StatefulSet"))).toEqual(["broker", "zookeeper"]);
    for (const { spec } of manifests.all("StatefulSet")) {
      expect(spec).toMatchObject({ replicas: 3, podManagementPolicy: "Parallel" });
      // A rolling update of such a set would not wait for its unready pods.
      expect(spec.updateStrategy).toEqual({ type: "OnDelete" });
      expect(manifests.get(spec.serviceName, "Service").spec).toMatchObject({
        clusterIP: "None",
        publishNotReadyAddresses: true,
      });
    }
  });

  it("give every pod probes, requests, anti-affinity, a disruption budget and the restricted context", () => {
    expect(workloads()).toHaveLength(5);
    for (const workload of workloads()) {
      const pod = workload.spec.template.spec;
      expect(pod.containers).toHaveLength(1);
      expect(pod).toMatchObject({
        securityContext: { runAsNonRoot: true, seccompProfile: { type: "RuntimeDefault" } },
      });
      expect(containerOf(workload)).toMatchObject({
        startupProbe: {},
        livenessProbe: {},
        readinessProbe: {},
        resources: { requests: { cpu: expect.any(String), memory: expect.any(String) } },
        securityContext: {
          allowPrivilegeEscalation: false,
          readOnlyRootFilesystem: true,
          capabilities: { drop: ["ALL"] },
        },
      });
      const [[rule]] = Object.values(pod.affinity.podAntiAffinity);
      expect(selected((rule.podAffinityTerm ?? rule).labelSelector.matchLabels)).toEqual([workload]);
      const budget = manifests.get(workload.metadata.name, "PodDisruptionBudget").spec;
      expect([budget.maxUnavailable, ...selected(budget.selector.matchLabels)]).toEqual([1, workload]);
    }
  });

  it("point each Service at ports that its pods have", () => {
    for (const { spec } of manifests.all("Service")) {
      const [workload, ...others] = selected(spec.selector);
      expect(others).toEqual([]);
      for (const { port, targetPort } of spec.ports)
        expect(containerOf(workload).ports).toContainEqual({ name: targetPort, containerPort: port });
    }
  });

  it("open every port to someone, and the internal ones to no other namespace", () => {
    const policies = manifests.all("NetworkPolicy").map(({ spec }) => spec);
    const sources = (workload, port) =>
      policies
        .filter(({ podSelector }) => selected(podSelector.matchLabels).includes(workload))
        .flatMap(({ ingress = [] }) =>
          ingress.filter(({ ports }) => ports.some((each) => each.port === port)),
        )
        .flatMap(({ from }) =>
          from.flatMap((peer) =>
            peer.namespaceSelector ? "outside" : names(selected(peer.podSelector.matchLabels)),
          ),
        );
    const allowed = Object.fromEntries(
      workloads().flatMap((workload) =>
        containerOf(workload).ports.map(({ name, containerPort }) => [
          name,
          sources(workload, containerPort).sort(),
        ]),
      ),
    );
    const [outside, zookeeper] = [["outside"], ["zookeeper"]];
    expect(allowed).toEqual({
      kafka: outside,
      http: outside,
      health: outside,
      grpc: [...ROLES, "outside"],
      rpc: ROLES,
      client: ROLES,
      quorum: zookeeper,
      election: zookeeper,
    });
    expect(selected(manifests.get("closed", "NetworkPolicy").spec.podSelector.matchLabels)).toEqual(
      workloads(),
    );
  });
});
