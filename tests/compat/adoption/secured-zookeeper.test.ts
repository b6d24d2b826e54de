// On a ZooKeeper with SASL and ACLs, Kafka 2.8 is killed. Kafka 3.9 then stops cleanly.
import { ApiVersions } from "@millrace/protocol";
import { parseSettings, systemClock } from "@millrace/runtime";
import { testHost } from "@millrace/runtime/testing";
import { ANY_VERSION, openStore } from "@millrace/zookeeper";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { until, WireClient } from "../../harness/index.ts";
import { Scenario } from "./scenario.ts";

const MODULE = "org.apache.zookeeper.server.auth.DigestLoginModule required";
const JAAS = `Server { ${MODULE} user_kafka="zk-secret"; };
Client { ${MODULE} username="kafka" password="zk-secret"; };
`;

const scenario = new Scenario();
let cluster;

beforeAll(async () => {
  const properties = ({ number }) => ({ "broker.id": number - 1, "zookeeper.set.acl": true });
  await scenario.start({ properties, jaas: JAAS });
  cluster = scenario.cluster;
});
afterAll(() => scenario.destroy());

async function finalizedFeatures({ addresses: [address] }) {
  const client = await WireClient.connect(address);
  const request = { clientSoftwareName: "test", clientSoftwareVersion: "1" };
  const response = await client.call(ApiVersions, 4, request).finally(() => client.close());
  return response.finalizedFeatures.map(({ name }) => name).sort();
}

/** Tries as a client with no identity. */
async function expectClosedToStrangers() {
  const settings = parseSettings({ "zookeeper.connect": cluster.zooKeeperConnect });
  const session = await openStore(testHost({ clock: systemClock }), settings).connect();
  try {
    await expect(session.get("/config/users/alice")).rejects.toThrow("denied");
    for (const path of ["/millrace_adoption", "/kafka-acl/Group/load%20100%25", "/brokers/topics/plain"])
      await expect(session.set(path, "", ANY_VERSION)).rejects.toThrow("denied");
  } finally {
    await session.close();
  }
}

describe("a cluster that changes hands under clients that keep running", () => {
  test("Kafka 2.8 is taken over after SIGKILL, where its replicas disagree", async () => {
    const before = await scenario.describe();
    expect(before.filter((line) => line.startsWith("id "))).toHaveLength(7);
    await scenario.killKafkaInDisagreement();
    await scenario.takeOver(before, ["controller", "coordinator"]);
    scenario.expectReplicasToAgree();
    await expectClosedToStrangers();
  });

  test("what Kafka 3.9 cannot read stays off, so that it comes back with all that was written meanwhile", async () => {
    expect(await finalizedFeatures(cluster.machines[0])).toEqual(["millrace.version"]);
    expect(await scenario.run("use-consumer-protocol")).toBe("unsupported");
    await scenario.handBack("millrace");
  });

  test("Kafka 3.9 is taken over after a clean stop, in the middle of a move between log folders", async () => {
    await scenario.run("fill", "kafka-3.9");
    await scenario.beginMove("moving");
    const before = await scenario.describe();
    await cluster.stop();
    await scenario.takeOver(before, ["controller", "coordinator"]);
  });

  test("the operator switches Kafka 4's features on, and the clients have lost and repeated nothing", async () => {
    await cluster.command("adopt", cluster.machines[0].file, "--enable", "all").finish();
    for (const machine of cluster.machines)
      await until(async () => (await finalizedFeatures(machine)).length === 4);
    expect(await scenario.run("use-consumer-protocol")).toBe("before");
    await scenario.run("progress");
    await scenario.finish();
  });

  test("the way back then names those features, and changes nothing", async () => {
    await cluster.stop();
    const unchanged = await scenario.fingerprint();
    const named =
      /new consumer groups.*share groups, with their topic __share_group_state.*version 2 of transactions/s;
    await scenario.expectRefusal(named, "adopt", cluster.machines[0].file, "--undo");
    expect(await scenario.fingerprint()).toEqual(unchanged);
  });
});
