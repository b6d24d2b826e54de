import { Client } from "@millrace/client";
import {
  AddPartitionsToTxn,
  AlterClientQuotas,
  AlterUserScramCredentials,
  CreateAcls,
  EndTxn,
  ErrorCode,
  IncrementalAlterConfigs,
  InitProducerId,
  OffsetCommit,
  Operation,
  ResourceType,
} from "@millrace/protocol";
import { afterAll, beforeAll, expect, test } from "vitest";
import { MillraceCommand, until, useCluster, WireClient } from "../../harness/index.ts";
import { http } from "../gateway/http.ts";
import { type CommandResult, errorOf, outputOf } from "./run-command.ts";

const ODD = "a\0b\n/..?#% é😀";

const cluster = useCluster({
  brokers: 1,
  gateways: 1,
  settings: { "authorizer.class.name": "acl", "super.users": "User:ANONYMOUS" },
});

let kafka: WireClient;
let client: Client;
beforeAll(async () => {
  kafka = await WireClient.connect(cluster.broker(1).address());
  client = new Client({ gateway: cluster.gateway.grpc });
  await client.admin.createTopic({ topic: "odd" });
});
afterAll(() => Promise.all([kafka.close(), client.close()]));

async function run(line: string, ...names: string[]): Promise<CommandResult> {
  const args = line.split(" ").map((word) => (word === "?" ? JSON.stringify(names.shift()) : word));
  if (line.includes("?")) args.push("--json-names");
  const command = new MillraceCommand([...args, "--json"], {
    env: { MILLRACE_GATEWAY: cluster.gateway.grpc },
  });
  return { code: await command.exited, stdout: command.stdout, stderr: command.stderr };
}
const json = async (line: string, ...names: string[]) => JSON.parse(await outputOf(run(line, ...names)));

test("groups are listed, described, reset and deleted", async () => {
  const names = ["", ODD, "g".repeat(5000), "h".repeat(32_767)];
  const partitions = [{ partitionIndex: 0, committedOffset: 7, committedMetadata: "" }];
  for (const groupId of names) {
    const commit = { groupId, generationIdOrMemberEpoch: -1, topics: [{ name: "odd", partitions }] };
    await until(
      async () => (await kafka.call(OffsetCommit, 7, commit)).topics[0].partitions[0].errorCode === 0,
    );
  }
  const described = await json("groups --describe --all-groups");
  expect(described.map(({ name, partitions }) => [name, partitions[0].committedOffset])).toEqual(
    names.map((name) => [name, 7]),
  );
  const { clusterId } = await client.admin.describeCluster();
  for (const name of names.slice(1, 3)) {
    const url = `${cluster.gateway.http}/v3/clusters/${clusterId}/consumer-groups/${encodeURIComponent(name)}`;
    expect((await http("GET", url)).json.consumer_group_id).toBe(name);
  }
  await json("groups --reset-offsets --all-groups --all-topics --to-earliest --execute");
  expect(await json("groups --delete --group ? --group ? --group ? --group ?", ...names)).toEqual(names);
  expect((await client.admin.listGroups()).groups).toEqual([]);
  await expect(client.admin.deleteGroup({})).rejects.toMatchObject({ code: "INVALID_ARGUMENT" });
  await expect(client.admin.deleteGroup({ group: names[3] })).rejects.toThrow("does not exist");
});

test("a transaction is listed, described and aborted, which fences its producer", async () => {
  const transactionalId = ODD + "t".repeat(5000);
  const { producerId, producerEpoch } = await until(async () => {
    const init = { transactionalId, transactionTimeoutMs: 600_000, producerId: -1, producerEpoch: -1 };
    const answer = await kafka.call(InitProducerId, 4, init);
    return answer.errorCode === 0 && answer;
  });
  await kafka.call(AddPartitionsToTxn, 3, {
    v3AndBelowTransactionalId: transactionalId,
    v3AndBelowProducerId: producerId,
    v3AndBelowProducerEpoch: producerEpoch,
    v3AndBelowTopics: [{ name: "odd", partitions: [0] }],
  });
  expect(await json("transactions --list")).toMatchObject([{ transactionalId, state: "Ongoing" }]);
  expect(await json("transactions --describe --transactional-id ?", transactionalId)).toMatchObject({
    partitions: [{ topic: "odd", partition: 0 }],
  });
  await json("transactions --abort --transactional-id ?", transactionalId);
  const commit = { transactionalId, producerId, producerEpoch, committed: true };
  expect((await kafka.call(EndTxn, 3, commit)).errorCode).toBe(ErrorCode.PRODUCER_FENCED);
  await expect(client.admin.abortTransaction({ transactionalId })).rejects.toThrow("nothing to abort");
  expect(await errorOf(run("transactions --abort --transactional-id none"))).toContain("does not exist");
});

test("ACLs of every type, operation and principal are listed and removed", async () => {
  const shared = { resourcePatternType: 3, host: "*", permissionType: 3 };
  const { USER, DELEGATION_TOKEN } = ResourceType;
  const long = ODD + "r".repeat(4000);
  const creations = [
    {
      ...shared,
      resourceType: USER,
      resourceName: long,
      principal: "User:",
      operation: Operation.CREATE_TOKENS,
    },
    {
      ...shared,
      resourceType: DELEGATION_TOKEN,
      resourceName: "t",
      principal: `:${ODD}`,
      operation: Operation.DESCRIBE_TOKENS,
    },
  ];
  await kafka.call(CreateAcls, 3, { creations });
  const { acls } = await client.admin.listAcls();
  expect(acls).toHaveLength(2);
  await client.admin.createAcls({ acls });
  await json("acls --remove --user-principal ? --allow-principal ? --operation CreateTokens", long, "User:");
  await json(
    "acls --remove --delegation-token ? --allow-principal ? --operation DescribeTokens",
    "t",
    `:${ODD}`,
  );
  expect((await client.admin.listAcls()).acls).toEqual([]);
});

test("users and quotas are listed, changed and deleted", async () => {
  const name = `User:${ODD}`.padEnd(1024, "é");
  const secret = { mechanism: 1, iterations: 4096, salt: Buffer.alloc(16), saltedPassword: Buffer.alloc(32) };
  await kafka.call(AlterUserScramCredentials, 0, { upsertions: [{ name, ...secret }] });
  const entity = ["user", "client-id"].map((entityType) => ({ entityType, entityName: name }));
  const ops = [{ key: "producer_byte_rate", value: 2 ** 63, remove: false }];
  await kafka.call(AlterClientQuotas, 1, { entries: [{ entity, ops }] });
  expect(await json("quotas --list")).toMatchObject([{ entity: { user: name, clientId: name } }]);
  await json("quotas --alter --user ? --client ? --delete-config producer_byte_rate", name, name);
  await json("users --alter --user ? --new-password secret", name);
  await json("users --delete --user ?", name);
  expect([await client.admin.listUsers(), await client.admin.listQuotas()]).toEqual([
    { users: [] },
    { quotas: [] },
  ]);
});

test("the configs of a broker that is not live are described and deleted", async () => {
  const configs = [{ name: "log.retention.ms", configOperation: 0, value: "5" }];
  await kafka.call(IncrementalAlterConfigs, 1, {
    resources: [{ resourceType: 4, resourceName: "9", configs }],
  });
  const describe = () =>
    client.admin.describeConfigs({ resource: { brokerId: 9 } }).catch(({ code }) => code);
  await expect.poll(describe).toMatchObject({ configs: [{ name: "log.retention.ms", value: "5" }] });
  await json("configs --alter --broker 9 --delete-config log.retention.ms");
  await expect.poll(describe).toBe("NOT_FOUND");
});
