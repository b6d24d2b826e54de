import { type Cluster, startCluster } from "@millrace/cli/testing";
import { until } from "@millrace/runtime/testing";
import { afterAll, beforeAll, expect, test } from "vitest";
import { Follower, Grpc } from "./clients.ts";
import { http } from "./http.ts";

const basic = (user: string) => `Basic ${btoa(`${user}:password`)}`;
let cluster: Cluster;
let admin: Grpc;
let alice: Grpc;

beforeAll(async () => {
  cluster = await startCluster({
    settings: {
      "gateway.security.protocol": "SASL_PLAINTEXT",
      "sasl.enabled.mechanisms": "SCRAM-SHA-256",
      "bootstrap.admin.username": "admin",
      "bootstrap.admin.password": "password",
      "gateway.max.streams": 4,
      "gateway.max.consumer.instances": 4,
      "gateway.produce.buffer.bytes": 100_000,
    },
  });
  [admin, alice] = ["admin", "alice"].map(
    (user) => new Grpc(cluster.gateway.grpc, { authorization: basic(user) }),
  );
  await admin.call("SetUser", { name: "alice", password: "password" });
  await until(() => alice.produce("shared", ["first"]).catch(() => false));
});
afterAll(async () => {
  for (const { client } of [admin, alice]) client.close();
  await cluster.stop();
});

test("one user cannot take every stream, and gets a place back when one ends", async () => {
  const follow = async (client: Grpc) => {
    const follower = new Follower(client, { topic: "shared" });
    let code: string | undefined;
    void follower.ended.then((ending) => (code = ending));
    return until(() => (follower.isStarted ? follower : code));
  };
  const [first] = await Promise.all([follow(alice), follow(alice), follow(alice)]);
  expect(await follow(alice)).toBe("RESOURCE_EXHAUSTED");
  expect(await follow(admin)).toBeInstanceOf(Follower);
  first.stream.cancel();
  await expect.poll(() => follow(alice)).toBeInstanceOf(Follower);
});

test("one user cannot take every consumer instance", async () => {
  const create = (user: string) =>
    http("POST", `${cluster.gateway.http}/consumers/group`, {
      body: {},
      headers: { authorization: basic(user) },
    });
  for (let count = 0; count < 3; count++) expect((await create("alice")).status).toBe(200);
  expect(await create("alice")).toMatchObject({
    status: 429,
    text: expect.stringContaining("gateway.max.user.percent"),
  });
  expect((await create("admin")).status).toBe(200);
});

test("one user cannot fill the produce buffer", async () => {
  const options = { acks: "ACKS_NONE", lingerMs: 10_000 };
  await alice.call("Produce", { topic: "shared", records: [{ value: Buffer.alloc(80_000) }], options });
  await expect(alice.produce("shared", ["more"])).rejects.toThrow("gateway.max.user.percent");
  expect((await admin.produce("shared", ["other"])).failedCount).toBe(0);
});
