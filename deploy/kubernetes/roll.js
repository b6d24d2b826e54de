// Replaces the outdated ZooKeeper servers and brokers after `kubectl apply`: node roll.js NAMESPACE
// A pod goes only while all the others of its set are ready. It is safe to stop this and to run it again.
import { execFileSync } from "node:child_process";
import { setTimeout as sleep } from "node:timers/promises";
import { parseArgs } from "node:util";

const USAGE = "Usage: node roll.js NAMESPACE [--timeout SECONDS] [--interval SECONDS]";
const KUBECTL_TIMEOUT_MS = 60_000;

function kubectl(namespace, args, input) {
  const options = { input, encoding: "utf8", stdio: "pipe", timeout: KUBECTL_TIMEOUT_MS };
  return execFileSync("kubectl", [`--namespace=${namespace}`, ...args], options);
}

const nameOf = (pod) => pod.metadata.name;
const isReady = ({ metadata, status }) =>
  metadata.deletionTimestamp === undefined &&
  (status.conditions ?? []).some(({ type, status }) => type === "Ready" && status === "True");

/** Gives the pod to replace now, or what to wait for, or neither when the set is up to date. */
function nextStep({ metadata, spec, status }, pods) {
  if (status.observedGeneration !== metadata.generation) return { waitFor: "Kubernetes to see the change" };
  const isOutdated = (pod) => pod.metadata.labels["controller-revision-hash"] !== status.updateRevision;
  const unready = pods.filter((pod) => !isReady(pod));
  if (pods.length !== spec.replicas) return { waitFor: `${spec.replicas} pods of ${metadata.name}` };

  // Replacing the only unready pod takes nothing more away, and is how a bad update is undone.
  const [pod] = unready.length === 0 ? pods.filter(isOutdated).slice(-1) : unready;
  if (unready.length > 1 || (pod && (!isOutdated(pod) || pod.metadata.deletionTimestamp)))
    return { waitFor: `${unready.map(nameOf).join(" and ")} to be ready` };
  if ((status.availableReplicas ?? 0) < spec.replicas - unready.length)
    return { waitFor: `the pods of ${metadata.name} to stay ready for minReadySeconds` };
  return { pod };
}

/** Unlike a deletion, an eviction is refused if another pod has turned unready meanwhile. */
function evict(namespace, { metadata: { name, uid } }) {
  const eviction = {
    apiVersion: "policy/v1",
    kind: "Eviction",
    metadata: { name, namespace },
    deleteOptions: { preconditions: { uid } },
  };
  const path = `/api/v1/namespaces/${namespace}/pods/${name}/eviction`;
  try {
    kubectl(namespace, ["create", "--raw", path, "-f", "-"], JSON.stringify(eviction));
    return true;
  } catch (error) {
    if (/TooManyRequests|Conflict|NotFound/.test(error.stderr)) return false;
    throw error;
  }
}

async function roll(name, { namespace, timeoutMs, intervalMs }) {
  const get = (...args) => JSON.parse(kubectl(namespace, ["get", ...args, "--output=json"]));
  let lastLine;
  for (let sinceMs = performance.now(); ; await sleep(intervalMs)) {
    const set = get("statefulset", name);
    const labels = Object.entries(set.spec.selector.matchLabels).map((pair) => pair.join("="));
    const { pod, waitFor } = nextStep(set, get("pods", `--selector=${labels}`).items);
    if (pod === undefined && waitFor === undefined) return console.log(`${name} is up to date`);
    if (pod !== undefined && evict(namespace, pod)) {
      console.log(`Replacing ${nameOf(pod)}`);
      sinceMs = performance.now();
      continue;
    }
    const line = waitFor ?? `the disruption budget to let ${nameOf(pod)} go`;
    if (performance.now() - sinceMs > timeoutMs)
      throw new Error(
        `Gave up waiting for ${line}. Mend that, or give a longer --timeout, and run this again.`,
      );
    if (line !== lastLine) console.log(`Waiting for ${line}`);
    lastLine = line;
  }
}

try {
  const { positionals, values } = parseArgs({
    allowPositionals: true,
    options: { timeout: { type: "string", default: "1800" }, interval: { type: "string", default: "2" } },
  });
  const [namespace = ""] = positionals;
  const options = { namespace, timeoutMs: values.timeout * 1000, intervalMs: values.interval * 1000 };
  if (
    positionals.length > 1 ||
    !/^[a-z0-9-]+$/.test(namespace) ||
    !(options.timeoutMs >= 0 && options.intervalMs >= 0)
  )
    throw new Error(USAGE);
  for (const name of ["zookeeper", "broker"]) await roll(name, options);
} catch (error) {
  console.error(error.message.trim());
  process.exitCode = 1;
}
