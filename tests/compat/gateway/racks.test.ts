import { startCluster } from "@millrace/cli/testing";
import { RACK_AWARE_REPLICA_SELECTOR } from "@millrace/runtime";
import { expect, onTestFinished, test } from "vitest";
import { Follower, Grpc, textsOf } from "../../cluster/gateway/clients.ts";
import { until, useCluster } from "../../harness/index.ts";

const settings = { "replica.selector.class": RACK_AWARE_REPLICA_SELECTOR };
const cluster = useCluster({
  gateways: 1,
  settings,
  settingsFor: (role, id) => ({ "broker.rack": `zone-${role === "gateway" ? 2 : id}` }),
});

function connect(address) {
  const api = new Grpc(address);
  onTestFinished(() => api.client.close());
  return api;
}

const hasServed = async (brokerId) =>
  /^millrace_broker_bytes_out_total\{.*topic="near".*\} [1-9]/m.test(
    await cluster.broker(brokerId).metrics(),
  );
const rackFindings = async (api) =>
  (await api.call("Diagnose")).findings.filter(({ check }) => check === "racks");

test("the gateway reads from the follower in its rack, and from the leader when that follower dies", async () => {
  const api = connect(cluster.gateway.grpc);
  expect(await rackFindings(api)).toEqual([]);
  await api.call("CreateTopic", { topic: "near", assignments: [{ brokerIds: [1, 2, 3] }] });
  await api.produce("near", ["a"]);
  expect(textsOf(await api.read({ topic: "near" }))).toEqual(["a"]);
  const tail = new Follower(api, { topic: "near", start: { offset: 1 } });
  await until(() => tail.isStarted);
  await api.produce("near", ["b"]);
  await until(() => tail.records.length === 1);
  expect([await hasServed(1), await hasServed(2), await hasServed(3)]).toEqual([false, true, false]);

  await cluster.broker(2).kill();
  await api.produce("near", ["c"]);
  await until(() => tail.records.length === 2);
  expect(textsOf(tail.records)).toEqual(["b", "c"]);
  tail.stream.cancel();
});

test("doctor names the services that keep a cluster from reading by rack", async () => {
  const partial = await startCluster({
    brokers: 2,
    settingsFor: (role, id) =>
      role === "broker" && id === 1 ? { ...settings, "broker.rack": "a" } : undefined,
  });
  onTestFinished(() => partial.stop());
  const findings = await rackFindings(connect(partial.gateway.grpc));
  expect(findings.map(({ subjects }) => subjects)).toEqual([["broker 2"], ["broker 2", "gateway 1"]]);
});
