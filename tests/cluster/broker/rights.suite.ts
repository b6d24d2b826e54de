import { HANDLERS } from "@millrace/broker";
import {
  type Api,
  CreateAcls,
  DescribeTransactions,
  ErrorCode,
  errorName,
  Fetch,
  type Field,
  InitProducerId,
  ListGroups,
  ListTransactions,
  Metadata,
  OffsetCommit,
  Operation,
  PatternType,
  PermissionType,
  Produce,
  ResourceType,
} from "@millrace/protocol";
import { beforeAll, expect, test } from "vitest";
import { batchOf, createTopic, fetchFrom, only, produce, valuesOf, WireClient } from "../../harness/index.ts";
import { type BrokerFixture, logIn, plainToken } from "./fixture.ts";

const SECRET = "private";
const OPEN = ["SaslHandshake", "ApiVersions", "SaslAuthenticate", "DescribeCluster"];
/** Who may use these depends on the token, so they have a suite of their own. */
const isForTokens = ({ name }: Api): boolean => name.endsWith("DelegationToken");
const LISTINGS: readonly Api[] = [ListGroups, ListTransactions];

/** Where a field's default would be refused as invalid before any right is asked for. */
const VALID: Readonly<Record<string, unknown>> = {
  acks: 1,
  resourceType: 2,
  topicId: undefined,
  timeoutMs: 30_000,
  statesFilter: [],
  typesFilter: [],
  stateFilters: [],
  producerIdFilters: [],
  forgottenTopicsData: [],
  cursor: null,
  transactionalIdPattern: null,
};

/** A request in which every name is that of a topic, group and transaction that exist. */
function naming(fields: readonly Field[]): object {
  const entries = fields.map(([name, type, options]) => {
    if (Object.hasOwn(VALID, name)) return [name, VALID[name]];
    if (typeof type !== "string") return [name, options?.array ? [naming(type)] : naming(type)];
    if (options?.array) return [name, [type === "string" ? SECRET : 0]];
    return [name, type === "string" ? SECRET : undefined];
  });
  return Object.fromEntries(entries);
}

function errorsIn(value: unknown): string[] {
  if (typeof value !== "object" || value === null) return [];
  return Object.entries(value).flatMap(([key, field]) =>
    /errorCode$/i.test(key) && field !== 0 ? [errorName(field)] : errorsIn(field),
  );
}

export function rightsSuite(fixture: BrokerFixture): void {
  const guarded = HANDLERS.handlers.filter(({ api }) => !OPEN.includes(api.name) && !isForTokens(api));

  async function connectAs(user: string): Promise<WireClient> {
    const client = await fixture.connect(1, { listener: "SASL_PLAINTEXT" });
    expect((await logIn(client, plainToken(user))).errorCode).toBe(0);
    return client;
  }

  beforeAll(async () => {
    const admin = await WireClient.connect(fixture.cluster.broker(1).address());
    await createTopic(admin, SECRET);
    await admin.call(OffsetCommit, 8, { groupId: SECRET, topics: [{ name: SECRET, partitions: [{}] }] });
    await admin.call(InitProducerId, 4, { transactionalId: SECRET, transactionTimeoutMs: 60_000 });
    await admin.close();
  });

  test("every handler but those of logging in and finding brokers declares a right", () => {
    expect(
      HANDLERS.handlers
        .filter(({ api, access }) => access === "open" && !isForTokens(api))
        .map(({ api }) => api.name),
    ).toEqual(OPEN);
  });

  test("every API but those of logging in closes the connection of a caller with no credentials", async () => {
    for (const { api, versions } of HANDLERS.handlers.filter(
      ({ api }) => !OPEN.slice(0, 3).includes(api.name),
    )) {
      const client = await fixture.connect(1, { listener: "SASL_PLAINTEXT" });
      await expect(client.call(api, versions[1], naming(api.request.fields)), api.name).rejects.toThrow(
        "closed",
      );
    }
  });

  test("every API refuses a caller with no rights, and listings hide what it may not see", async () => {
    const [nobody, admin] = [await connectAs("nobody"), await connectAs("admin")];
    for (const { api, versions } of guarded) {
      const request = naming(api.request.fields);
      // Later versions of Fetch and Produce name topics by id.
      for (const version of [versions[0], api === Fetch || api === Produce ? 12 : versions[1]]) {
        const response = await nobody.call(api, version, request);
        if (LISTINGS.includes(api)) {
          expect(JSON.stringify(await admin.call(api, version, request))).toContain(SECRET);
          expect(JSON.stringify(response)).not.toContain(SECRET);
        } else if (api.name === "DescribeLogDirs" && version === 0)
          expect(response).toMatchObject({ results: [] });
        else
          expect
            .soft([...new Set(errorsIn(response))].join(), `${api.name} v${version}`)
            .toMatch(/^\w+_AUTHORIZATION_FAILED$/);
      }
    }
    expect((await nobody.call(Metadata, 12, { topics: null })).topics).toEqual([]);
    expect((await nobody.call(InitProducerId, 4, { transactionalId: null })).errorCode).toBe(
      ErrorCode.CLUSTER_AUTHORIZATION_FAILED,
    );
  });

  test("a produce of transaction version 2 adds only the partitions that its caller may write to", async () => {
    const { client: admin, topic } = await fixture.topic();
    const transactionalId = `${topic}-writer`;
    const coordinator = await fixture.connect(await fixture.coordinatorOf(transactionalId, 1));
    const producer = await coordinator.call(InitProducerId, 5, {
      transactionalId,
      transactionTimeoutMs: 60_000,
    });
    const client = await connectAs("nobody");
    const writeWithRightTo = async (resourceType: ResourceType, resourceName: string): Promise<unknown[]> => {
      const rule = { resourcePatternType: PatternType.LITERAL, principal: "User:nobody", host: "*" };
      const grant = { operation: Operation.WRITE, permissionType: PermissionType.ALLOW };
      await admin.call(CreateAcls, 3, { creations: [{ ...rule, ...grant, resourceType, resourceName }] });
      const batch = batchOf(["a"], { ...producer, baseSequence: 0, transactional: true });
      const { errorCode } = await produce(client, topic, batch, { transactionalId, version: 12 });
      const { transactionStates } = await coordinator.call(DescribeTransactions, 0, {
        transactionalIds: [transactionalId],
      });
      return [errorCode, only(transactionStates).transactionState];
    };
    expect(await writeWithRightTo(ResourceType.TRANSACTIONAL_ID, transactionalId)).toEqual([
      ErrorCode.TOPIC_AUTHORIZATION_FAILED,
      "Empty",
    ]);
    expect(await writeWithRightTo(ResourceType.TOPIC, topic)).toEqual([ErrorCode.NONE, "Ongoing"]);
  });

  test("a new ACL applies to an open connection at once, and gives no more than it names", async () => {
    const { client: admin, topic } = await fixture.topic();
    const client = await connectAs("nobody");
    const allow = (operation: Operation, resourceName: string): Promise<unknown> => {
      const rule = {
        resourceType: ResourceType.TOPIC,
        resourcePatternType: PatternType.LITERAL,
        principal: "User:nobody",
        host: "*",
        permissionType: PermissionType.ALLOW,
      };
      return admin.call(CreateAcls, 3, { creations: [{ ...rule, operation, resourceName }] });
    };
    await allow(Operation.WRITE, topic);
    expect((await produce(client, topic, batchOf(["a"]))).errorCode).toBe(0);
    expect((await fetchFrom(client, topic, 0)).errorCode).toBe(ErrorCode.TOPIC_AUTHORIZATION_FAILED);
    const transactional = batchOf(["a"], {
      producerId: 1,
      producerEpoch: 0,
      baseSequence: 0,
      transactional: true,
    });
    expect((await produce(client, topic, transactional, { transactionalId: SECRET })).errorCode).toBe(
      ErrorCode.TRANSACTIONAL_ID_AUTHORIZATION_FAILED,
    );
    await allow(Operation.READ, topic);
    expect(valuesOf((await fetchFrom(client, topic, 0)).records)).toEqual(["a"]);

    await allow(Operation.DESCRIBE, "uncreated");
    const { topics } = await client.call(Metadata, 12, {
      topics: [{ name: "uncreated" }],
      allowAutoTopicCreation: true,
    });
    expect(only(topics).errorCode).toBe(ErrorCode.TOPIC_AUTHORIZATION_FAILED);
  });
}
