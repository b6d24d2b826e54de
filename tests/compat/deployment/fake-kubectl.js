#!/usr/bin/env node
// Answers roll.js from state.json beside it. A replaced pod turns ready at the second look.
import { readFileSync, writeFileSync } from "node:fs";

const file = new URL("state.json", import.meta.url);
const state = JSON.parse(readFileSync(file, "utf8"));
const [, verb, what, which] = process.argv.slice(2);
const podsOf = (set) => state.pods.filter(({ name }) => name.startsWith(set));
const print = (value) => console.log(JSON.stringify(value));

if (what === "statefulset") {
  const availableReplicas = podsOf(which).filter(({ isReady }) => isReady).length;
  print({
    metadata: { name: which, generation: 2 },
    spec: { replicas: 3, selector: { matchLabels: { component: which } } },
    status: { observedGeneration: 2, updateRevision: "new", availableReplicas },
  });
} else if (what === "pods") {
  const pods = podsOf(which.split("=").at(-1));
  const items = pods.map(({ name, revision, isReady }) => ({
    metadata: { name, uid: name + revision, labels: { "controller-revision-hash": revision } },
    status: { conditions: [{ type: "Ready", status: isReady ? "True" : "False" }] },
  }));
  print({ items });
  for (const pod of pods) pod.isReady ||= pod.isStarting;
} else if (verb === "create" && state.refusals-- > 0) {
  console.error("Error from server (TooManyRequests): Cannot evict pod.");
  process.exitCode = 1;
} else {
  const { name } = JSON.parse(readFileSync(0, "utf8")).metadata;
  const pod = state.pods.find((one) => one.name === name);
  Object.assign(pod, { revision: "new", isReady: false, isStarting: true });
  state.downAfterEvictions.push(state.pods.filter(({ isReady }) => !isReady).map((one) => one.name));
}
writeFileSync(file, JSON.stringify(state));
