// Kafka 2.8 with generated broker ids and no topic ids stops cleanly. Kafka 3.9 is then killed.
import { appendFileSync, cpSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { randomUuid } from "@millrace/protocol";
import { systemRandom } from "@millrace/runtime";
import { adoptStore, surveyStore } from "@millrace/zookeeper";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { prepareKafka } from "../../harness/java/index.ts";
import { Scenario } from "./scenario.ts";

const OLD_PROTOCOL = "inter.broker.protocol.version";
const PASSWORD = "listener.name.client.ssl.key.password";

const scenario = new Scenario();
let cluster;
let file;
let before;

beforeAll(async () => {
  await scenario.start({ properties: () => ({ [OLD_PROTOCOL]: "2.7" }) });
  cluster = scenario.cluster;
  file = cluster.machines[0].file;
});
afterAll(() => scenario.destroy());

/** The flags of a service on a machine that has none of Kafka's folders. */
function elsewhere() {
  const ports = ["rpc.port", "health.port", "gateway.http.port", "gateway.grpc.port"].map(
    (name) => `${name}=0`,
  );
  return [`zookeeper.connect=${cluster.zooKeeperConnect}`, ...ports].map((pair) => `--set=${pair}`);
}

describe("a cluster that changes hands under clients that keep running", () => {
  test("a check of the running Kafka names what blocks the move, and its way out works", async () => {
    await scenario.beginMove("moving-1");
    await scenario.run("set-password", scenario.brokerIds[0], PASSWORD, "pä\\ss:1");
    const plugIn = ["--set", "create.topic.policy.class.name=com.example.Policy"];
    const { code, stdout } = await cluster.command("adopt", file, "--check", ...plugIn).exited;
    const [rest, blockers] = stdout.split("Blocks the move:");
    expect(code).toBe(1);
    expect(rest).toMatch(/6 topics with 10 partitions, 5 ACLs, 2 users, 1 quota/);
    expect(rest).toMatch(/Has no effect here:.*num\.replica\.fetchers/s);
    expect(rest).toMatch(/before Kafka 0\.11 must be converted.*old-0/);
    expect(blockers).toMatch(/create\.topic\.policy\.class\.name/);
    expect(blockers).toMatch(/ssl\.key\.password.*encrypted.*--print-dynamic-configs/);
    expect(stdout).not.toContain("ss:1");

    const printed = await cluster.command("adopt", file, "--print-dynamic-configs").finish();
    expect(printed.stdout).toContain(`${PASSWORD}=p\\u00e4\\\\ss:1\n`);
    appendFileSync(file, printed.stdout);
    expect((await cluster.command("adopt", file, "--check").finish()).stdout).toContain("Nothing blocks");
    await scenario.expectRefusal(/Kafka is still running: broker 1001, 1002, 1003/, "adopt", file);
    before = await scenario.describe();
    expect(before.filter((line) => line.startsWith("id "))).toEqual([]);
    await cluster.stop();
  });

  test("a KRaft folder, another cluster's folder and an unadopted cluster are refused, and nothing changes", async () => {
    const kraft = await prepareKafka();
    onTestFinished(() => kraft.stop());
    const { logDir: kraftDir, propertiesFile: kraftFile } = kraft.broker(1);
    const otherDir = join(cluster.folder, "other");
    cpSync(cluster.machines[0].logDirs[0], otherDir, { recursive: true });
    const meta = join(otherDir, "meta.properties");
    writeFileSync(meta, readFileSync(meta, "utf8").replace(/cluster\.id=.*/, "cluster.id=another"));

    const unchanged = await scenario.fingerprint(kraftDir, otherDir);
    await Promise.all([
      scenario.expectRefusal(/runs on KRaft/, "adopt", kraftFile),
      scenario.expectRefusal(/runs on KRaft/, "adopt", file, "--set", `log.dirs=${kraftDir}`),
      scenario.expectRefusal(/runs on KRaft/, "broker", file, "--set", `log.dirs=${kraftDir}`),
      scenario.expectRefusal(/belongs to another cluster/, "adopt", file, "--set", `log.dirs=${otherDir}`),
      scenario.expectRefusal(/folder of Kafka's that has not been adopted/, "broker", file),
      scenario.expectRefusal(/Kafka cluster that has not been adopted/, "controller", ...elsewhere()),
      cluster.command("adopt", file, "--check").finish(),
    ]);
    expect(await scenario.fingerprint(kraftDir, otherDir)).toEqual(unchanged);
  });

  test("no service starts on a half-adopted cluster, and nothing changes", async () => {
    await scenario.withSession(async (session) => {
      const survey = await surveyStore(session, () => randomUuid(systemRandom));
      // The run dies with the znodes rewritten, just before it would say so.
      session.set = () => Promise.reject(new Error("killed"));
      await expect(adoptStore(session, survey)).rejects.toThrow("killed");
    });
    const unchanged = await scenario.fingerprint();
    await Promise.all([
      ...["controller", "coordinator", "gateway"].map((role) =>
        scenario.expectRefusal(/cluster is half adopted/, role, ...elsewhere()),
      ),
      ...["broker", "controller"].map((role) =>
        scenario.expectRefusal(/or only half.*to its end/, role, file),
      ),
    ]);
    expect(await scenario.fingerprint()).toEqual(unchanged);
  });

  test("Kafka 2.8 is taken over after a clean stop", async () => {
    const after = await scenario.takeOver(before, ["controller", "coordinator", "gateway"], ["controller"]);
    expect(after.filter((line) => line.startsWith("id "))).toHaveLength(8);
    expect(scenario.folders(0, /^moving-1-0.*-future$/)).toHaveLength(1);
    expect((await cluster.command("adopt", file).finish()).stdout).toContain("Millrace's already");
    await scenario.expectRefusal(/Millrace is still running/, "adopt", file, "--undo");
  });

  test("Kafka 3.9 comes back with all that was written meanwhile", async () => {
    cluster.editFiles((text) => text.replace(`${OLD_PROTOCOL}=2.7`, ""));
    await scenario.handBack("millrace-1");
  });

  test("Kafka 3.9 is taken over after SIGKILL, where its replicas disagree", async () => {
    await scenario.run("fill", "kafka-3.9");
    before = await scenario.describe();
    await scenario.killKafkaInDisagreement();
    await scenario.takeOver(before, ["controller", "coordinator"]);
    scenario.expectReplicasToAgree();
  });

  test("Kafka 3.9 comes back again, and the clients have lost and repeated nothing", async () => {
    await scenario.handBack("millrace-2");
    await scenario.finish();
  });
});
