import { generateKeyPairSync, sign } from "node:crypto";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { type Cluster, startCluster } from "@millrace/cli/testing";
import { listRoutes, METHODS } from "@millrace/gateway/testing";
import { until } from "@millrace/runtime/testing";
import { makeCertificate } from "@millrace/security/testing";
import { afterAll, beforeAll, expect, test } from "vitest";
import { type AnyMessage, Follower, Grpc, RPCS, refusal } from "./clients.ts";
import { http } from "./http.ts";

const folder = mkdtempSync(join(tmpdir(), "millrace-gateway-"));
const issuer = generateKeyPairSync("ed25519");
const basic = (user: string, password = `${user}-password`) => `Basic ${btoa(`${user}:${password}`)}`;
const clients: Grpc[] = [];
let cluster: Cluster;
let ca: Buffer;
let admin: Grpc;
let clusterId: string;

function connect(authorization?: string): Grpc {
  const client = new Grpc(cluster.gateway.grpc.replace("127.0.0.1", "localhost"), { authorization, ca });
  clients.push(client);
  return client;
}

function send(authorization: string | undefined, method: string, path: string, body?: unknown) {
  return http(method, cluster.gateway.http.replace("http:", "https:") + path, {
    body,
    ca,
    headers: { "confluent-accept-unknown-properties": "true", ...(authorization && { authorization }) },
  });
}

function bearer(sub: string, lifetimeSeconds: number): string {
  const parts = [{ alg: "EdDSA" }, { sub, exp: Math.ceil(Date.now() / 1000) + lifetimeSeconds }];
  const signed = parts.map((part) => Buffer.from(JSON.stringify(part)).toString("base64url")).join(".");
  return `Bearer ${signed}.${sign(null, Buffer.from(signed), issuer.privateKey).toString("base64url")}`;
}

beforeAll(async () => {
  const authority = makeCertificate(folder, "ca", "/CN=Test authority");
  const own = makeCertificate(folder, "gateway", "/CN=gateway", authority);
  ca = readFileSync(authority.cert);
  writeFileSync(
    join(folder, "keys.json"),
    JSON.stringify({ keys: [issuer.publicKey.export({ format: "jwk" })] }),
  );
  cluster = await startCluster({
    settings: {
      "gateway.security.protocol": "SASL_SSL",
      "ssl.keystore.key": readFileSync(own.key, "utf8"),
      "ssl.keystore.certificate.chain": readFileSync(own.cert, "utf8"),
      "sasl.enabled.mechanisms": "SCRAM-SHA-256,OAUTHBEARER",
      "sasl.oauthbearer.jwks.endpoint.url": pathToFileURL(join(folder, "keys.json")).href,
      "sasl.oauthbearer.clock.skew.seconds": 0,
      "authorizer.class.name": "acl",
      "super.users": "User:admin",
      "delegation.token.secret.key": "key-of-tokens",
      "bootstrap.admin.username": "admin",
      "bootstrap.admin.password": "admin-password",
    },
  });
  admin = connect(basic("admin"));
  ({ clusterId } = await admin.call("DescribeCluster"));
  for (const name of ["nobody", "alice"]) await admin.call("SetUser", { name, password: `${name}-password` });
  await admin.call("Produce", {
    topic: "secret",
    records: [{ value: Buffer.from("x") }],
    atomic: true,
    transactionalId: "secret",
  });
  await admin.call("ResetOffsets", {
    group: "secret",
    topics: [{ topic: "secret" }],
    to: { earliest: true },
    execute: true,
  });
  await admin.call("ResetQueue", {
    queue: "secret-queue",
    topics: [{ topic: "secret" }],
    to: { earliest: true },
    execute: true,
  });
  await send(basic("admin"), "POST", "/consumers/secret", { name: "secret" });
  await send(basic("admin"), "POST", "/subjects/secret/versions", { schema: '"int"' });
  const { token } = await admin.call("CreateToken", { renewers: ["User:secret"] });
  Object.assign(REQUESTS, { RenewToken: { id: token.id }, ExpireToken: { id: token.id } });
});
afterAll(async () => {
  for (const { client } of clients) client.close();
  await cluster?.stop();
  rmSync(folder, { recursive: true });
});

const [topic, group] = ["secret", "secret"];
const at = { topic, partition: 0 };
const queue = "secret-queue";
const receipt = `${"A".repeat(22)}.${"A".repeat(22)}.0.0`;
const acl = {
  resourceType: "RESOURCE_TYPE_TOPIC",
  resourceName: topic,
  principal: "User:nobody",
  operation: "OPERATION_ALL",
  permission: "PERMISSION_ALLOW",
};
const v3Acl = {
  resource_type: "TOPIC",
  resource_name: topic,
  pattern_type: "LITERAL",
  principal: "User:nobody",
  host: "*",
  operation: "ALL",
  permission: "ALLOW",
};

/** A request that would succeed for someone with the rights. A method that is not here needs no field. */
const REQUESTS: Record<string, object> = {
  Produce: { topic, records: [{}] },
  ProduceAtOffset: { topic, expectedOffset: 0, records: [{}] },
  ProduceStream: { topic, records: [{}] },
  Read: { topic },
  Subscribe: { start: { group, topics: [topic] } },
  ListTransactions: { includeFinished: true },
  AbortTransaction: { transactionalId: "secret" },
  DescribeTopic: { topic },
  ListOffsets: { topic },
  CreateTopic: { topic: "new" },
  DeleteTopic: { topic },
  CreatePartitions: { topic, partitionCount: 2 },
  DeleteRecords: { before: [at] },
  DescribeConfigs: { resource: { topic } },
  AlterConfigs: { resource: { topic }, changes: [{ name: "retention.ms", value: "1" }] },
  DescribeGroup: { group },
  DeleteGroup: { group },
  ResetOffsets: { group, to: { latest: true } },
  DeleteOffsets: { group, topic },
  Receive: { queue, topics: [topic] },
  Acknowledge: { queue, acknowledgements: [{ receipt, outcome: "JOB_OUTCOME_ACCEPT" }] },
  Extend: { queue, receipts: [receipt] },
  DescribeQueue: { queue },
  ResetQueue: { queue, to: { latest: true } },
  ResendDeadLetters: { queue },
  DescribeSubject: { subject: topic },
  DescribeSchema: { id: 1 },
  RegisterSchema: { subject: topic, text: '"string"' },
  CheckSchema: { subject: topic, text: '"string"' },
  CompareSchemas: { subject: topic },
  DeleteSubject: { subject: topic },
  DescribeSchemaConfig: { subject: topic },
  AlterSchemaConfig: { compatibility: "NONE" },
  EncodeJson: { schemaId: 1 },
  StartReassignment: { moves: [{ ...at, replicas: [1] }] },
  CreateAcls: { acls: [acl] },
  DeleteAcls: { filters: [acl] },
  SetUser: { name: "new", password: "password" },
  DeleteUser: { name: "alice" },
  CreateToken: { owner: "User:admin" },
  AlterQuota: { entity: { user: "alice" }, remove: ["producer_byte_rate"] },
};

function bodyFor(method: string, path: string): object | undefined {
  if (path.startsWith("/v1/")) return REQUESTS[path.slice(4)];
  if (method === "GET" || method === "DELETE") return undefined;
  const configs = [{ name: "min.insync.replicas", value: "1" }];
  const bodies: [RegExp, object][] = [
    [/receive$/, { topics: [topic] }],
    [/acknowledge$/, { accept: [receipt] }],
    [/extend$/, { receipts: [receipt] }],
    [/acls$/, v3Acl],
    [/acls:batch$/, { data: [v3Acl] }],
    [/records:batch$/, { entries: [{ id: "1" }] }],
    [/-\/configs:alter$/, { data: [{ topic_name: topic, configs }] }],
    [/^\/topics/, { records: [{}] }],
    [/topics$/, { topic_name: "new" }],
    [/\{topic\}$/, { partitions_count: 2 }],
    [/:alter$/, { data: configs }],
    [/\{name\}$/, { value: "1" }],
    [/assignments$|beginning$|end$/, { partitions: [at] }],
    [/positions$/, { offsets: [] }],
  ];
  return bodies.find(([pattern]) => pattern.test(path))?.[1] ?? {};
}

test("every RPC refuses a caller with no credentials, and refuses or shows nothing to one with no rights", async () => {
  const [stranger, nobody] = [connect(), connect(basic("nobody"))];
  for (const name of Object.keys(RPCS)) {
    expect((await refusal(stranger.stream(name, REQUESTS[name] ?? {}))).code, name).toBe("UNAUTHENTICATED");
    const answer = nobody.stream(name, REQUESTS[name] ?? {});
    if (METHODS.get(name)?.access === "filtered")
      expect(JSON.stringify(await answer), name).not.toContain("secret");
    else if (name === "ProduceStream")
      expect((await answer)[0].results[0].failure.code).toBe("PERMISSION_DENIED");
    else
      expect((await refusal(answer)).code, name).toBe(
        METHODS.get(name)?.access === "own" ? "NOT_FOUND" : "PERMISSION_DENIED",
      );
  }
});

test("every route refuses a caller with no credentials, and refuses or shows nothing to one with no rights", async () => {
  const values: Record<string, string> = {
    cluster_id: clusterId,
    partition: "0",
    broker_id: "1",
    name: "min.insync.replicas",
    id: "1",
    version: "1",
    guid: (await send(basic("admin"), "GET", "/schemas/ids/1")).json.guid,
  };
  for (const { method, path, access } of listRoutes()) {
    const label = `${method} ${path}`;
    let url = path.replace(/\{(\w+)\}/g, (_, name) => values[name] ?? "secret");
    let body = bodyFor(method, path);
    if (method === "GET" && body)
      [url, body] = [
        `${url}?${new URLSearchParams(path.endsWith("Configs") ? { "resource.topic": topic } : (body as AnyMessage))}`,
        undefined,
      ];
    if (method === "DELETE" && path.endsWith("/acls")) url += `?${new URLSearchParams(v3Acl)}`;
    expect((await send(undefined, method, url, body)).status, label).toBe(401);
    const { status, text } = await send(basic("nobody"), method, url, body);
    if (access === "filtered") expect([status, text.includes("secret")], label).toEqual([200, false]);
    else
      expect((status === 207 ? JSON.parse(text).failures[0] : JSON.parse(text)).error_code, label).toBeOneOf(
        access === "own" ? [path.startsWith("/v1/") ? 404 : 40403] : [403, 40301],
      );
  }
});

test("a user gets what its ACLs allow and no more, and loses it with its password", async () => {
  const grant = {
    ...acl,
    principal: "User:alice",
    resourceName: "alice.",
    patternType: "PATTERN_TYPE_PREFIXED",
  };
  await admin.call("CreateAcls", { acls: [grant] });
  const alice = connect(basic("alice"));
  await alice.produce("alice.notes", ["x"]);
  expect((await alice.call("ListTopics")).topics.map(({ name }: AnyMessage) => name)).toEqual([
    "alice.notes",
  ]);
  expect(await alice.call("DescribeCaller", { topics: ["alice.notes", topic] })).toMatchObject({
    principal: "User:alice",
    authenticationSchemes: ["Basic", "Bearer"],
    authorizationEnabled: true,
    clusterOperations: [],
    topics: [{ operations: expect.arrayContaining(["OPERATION_WRITE"]) }, { operations: [] }],
  });
  expect((await admin.call("DeleteAcls", { filters: [{ principal: "User:alice" }] })).deleted).toEqual([
    { ...grant, host: "*" },
  ]);
  expect((await refusal(alice.produce("alice.notes", ["x"]))).code).toBe("PERMISSION_DENIED");
  await admin.call("DeleteUser", { name: "alice" });
  await expect.poll(async () => (await refusal(alice.call("ListTopics"))).code).toBe("UNAUTHENTICATED");
});

test("a job and its receipt need the right to read both the queue and the topic", async () => {
  const grant = { ...acl, principal: "User:worker", operation: "OPERATION_READ" };
  const onQueue = { ...grant, resourceType: "RESOURCE_TYPE_GROUP", resourceName: queue };
  await admin.call("CreateAcls", { acls: [onQueue, { ...grant, operation: "OPERATION_DESCRIBE" }] });
  const worker = connect(bearer("worker", 600));
  expect((await refusal(worker.call("Receive", REQUESTS.Receive))).code).toBe("PERMISSION_DENIED");
  const receipts = [(await admin.call("Receive", REQUESTS.Receive)).jobs[0].receipt];
  expect((await refusal(worker.call("Extend", { queue, receipts }))).code).toBe("PERMISSION_DENIED");
  await admin.call("CreateAcls", { acls: [grant] });
  expect((await worker.call("Extend", { queue, receipts })).lockMs).toBe(30_000);
});

test("an idle reader ends when its password changes or its right goes, and others on the topic go on", async () => {
  await admin.call("CreateTopic", { topic: "watched" });
  const names = ["changed", "barred", "kept"];
  for (const name of names) await admin.call("SetUser", { name, password: `${name}-password` });
  const acls = names.map((name) => ({ ...acl, principal: `User:${name}`, resourceName: "watched" }));
  await admin.call("CreateAcls", { acls });
  const [changed, barred, kept] = names.map(
    (name) => new Follower(connect(basic(name)), { topic: "watched" }),
  );
  await until(() => changed?.isStarted && barred?.isStarted && kept?.isStarted);
  await admin.call("SetUser", { name: "changed", password: "another" });
  expect(await changed?.ended).toBe("UNAUTHENTICATED");
  await admin.call("DeleteAcls", { filters: [{ principal: "User:barred" }] });
  await admin.produce("watched", ["x"]);
  expect([await barred?.ended, barred?.records]).toEqual(["PERMISSION_DENIED", []]);
  await until(() => kept?.records.length === 1);
  kept?.stream.cancel();
});

// Only Linux has a second loopback address without being set up for it.
test.runIf(process.platform === "linux")(
  "a consumer instance is no way around an ACL for one host",
  async () => {
    const authorization = bearer("roamer", 600);
    const base = `${cluster.gateway.http.replace("http:", "https:")}/consumers/secret`;
    const statusFrom = async (localAddress: string) =>
      (
        await http("GET", `${base}/instances/home/assignments`, {
          ca,
          localAddress,
          headers: { authorization },
        })
      ).status;
    const grant = { ...acl, principal: "User:roamer" };
    await admin.call("CreateAcls", { acls: [{ ...grant, resourceType: "RESOURCE_TYPE_GROUP" }] });
    await send(authorization, "POST", "/consumers/secret", { name: "home" });
    expect(await statusFrom("127.0.0.2")).toBe(200);
    await admin.call("CreateAcls", { acls: [{ ...grant, host: "127.0.0.1" }] });
    await expect.poll(() => statusFrom("127.0.0.2")).toBe(403);
    expect(await statusFrom("127.0.0.1")).toBe(200);
  },
);

test.each([
  "/grpc.health.v1.Health/Check",
  "/grpc.health.v1.Health/Watch",
  "/grpc.reflection.v1.ServerReflection/ServerReflectionInfo",
])("%s needs no credentials, and so takes only a small request", async (path) => {
  const { client } = connect();
  const asIs = (bytes: Buffer) => bytes;
  // Field 1 is text in each of these requests.
  const outcomeOf = (length: number) =>
    new Promise((resolve) => {
      const request = Buffer.from([0x0a, (length & 127) | 128, length >> 7, ...Buffer.alloc(length, "x")]);
      const stream = client.makeBidiStreamRequest(path, asIs, asIs).end(request);
      stream.on("error", ({ message }) => resolve(message)).on("data", () => resolve("answered"));
    });
  expect(await outcomeOf(200)).toMatch(/answered|NOT_FOUND/);
  expect(await outcomeOf(10_000)).toContain("larger than max");
});

test("a bearer token is accepted, and its streams end when it expires", async () => {
  expect((await send(bearer("carol", 60), "GET", "/v1/DescribeCaller")).json.principal).toBe("User:carol");
  expect((await refusal(connect(bearer("admin", 1)).read({ topic, follow: true }))).code).toBe(
    "UNAUTHENTICATED",
  );
});

test("a caller over its quota is held back by the gateway", async () => {
  const quota = { entity: { user: "admin" }, values: [{ name: "producer_byte_rate", value: 100_000 }] };
  await admin.call("AlterQuota", { entity: quota.entity, set: quota.values });
  expect((await admin.call("ListQuotas")).quotas).toEqual([quota]);
  await admin.produce(topic, ["x".repeat(900_000)]);
  const held = admin.call("Produce", { topic, records: [{}], options: { timeoutMs: 200 } });
  expect((await held).results[0].failure.code).toBe("DEADLINE_EXCEEDED");
});

test("a gateway refuses to start open beside brokers that authenticate", async () => {
  const settings = {
    "gateway.security.protocol": "PLAINTEXT",
    "listener.security.protocol.map": "PLAINTEXT:SASL_PLAINTEXT",
    "sasl.enabled.mechanisms": "SCRAM-SHA-256",
  };
  await expect(startCluster({ settings }).then((started) => started.stop())).rejects.toThrow(
    "gateway.allow.anonymous",
  );
});
