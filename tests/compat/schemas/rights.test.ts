import { type Cluster, startCluster } from "@millrace/cli/testing";
import { afterAll, beforeAll, expect, test } from "vitest";
import { Grpc } from "../../cluster/gateway/clients.ts";
import { avro, registryAt } from "./registry-client.ts";

const basic = (user: string) => `Basic ${btoa(`${user}:${user}-password`)}`;
const as = (user: string) => registryAt(() => cluster.schemaRegistryUrl, { authorization: basic(user) });
const [admin, reader, writer, owner] = ["admin", "reader", "writer", "owner"].map(as);
const references = [{ name: "Common", subject: "common", version: 1 }];
const order = { schema: '["null","Common"]', references };
let cluster: Cluster;

beforeAll(async () => {
  cluster = await startCluster({
    settings: {
      "gateway.security.protocol": "SASL_PLAINTEXT",
      "sasl.enabled.mechanisms": "SCRAM-SHA-256",
      "authorizer.class.name": "acl",
      "super.users": "User:admin",
      "bootstrap.admin.username": "admin",
      "bootstrap.admin.password": "admin-password",
    },
  });
  const api = new Grpc(cluster.gateway.grpc, { authorization: basic("admin") });
  for (const [name, operation] of Object.entries({ reader: "READ", writer: "WRITE", owner: "ALL" })) {
    await api.call("SetUser", { name, password: `${name}-password` });
    const acl = {
      resourceType: "RESOURCE_TYPE_TOPIC",
      resourceName: "orders",
      permission: "PERMISSION_ALLOW",
    };
    await api.call("CreateAcls", {
      acls: [{ ...acl, principal: `User:${name}`, operation: `OPERATION_${operation}` }],
    });
  }
  api.client.close();
  await admin("POST /subjects/common/versions", avro("Common"));
  await admin("POST /subjects/common/versions", avro("Common", "secret?"));
  await admin("POST /subjects/orders-value/versions", order);
});
afterAll(() => cluster.stop());

test("a topic's reader reads its subjects and what they refer to, and no more", async () => {
  expect(await reader("GET /subjects")).toEqual(["orders-value"]);
  // The second lookup, and the refusal of id 2 below, find the state fresh and take the quick way.
  for (const _ of [1, 2]) expect(await reader("GET /schemas/ids/3")).toEqual(order);
  expect(await reader("GET /subjects/common/versions/1")).toMatchObject({ id: 1 });
  for (const path of [
    "/subjects/common/versions/2",
    "/subjects/common/versions/latest",
    "/schemas/ids/2",
    "/config/common",
  ])
    expect(await reader(`GET ${path}`), path).toBe("40301");
  expect(await reader("POST /subjects/orders-value/versions", order)).toBe("40301");
  expect(await as("stranger")("GET /schemas/ids/3")).toBe("40101");
});

test("a topic's writer registers, and cannot reach another subject through a reference", async () => {
  expect(await writer("POST /subjects/orders-key/versions", order)).toEqual({ id: 3 });
  const prying = { ...order, references: [{ ...references[0], version: 2 }] };
  for (const path of [
    "/subjects/orders-key/versions",
    "/subjects/orders-key",
    "/compatibility/subjects/orders-key/versions",
  ])
    expect(await writer(`POST ${path}`, prying), path).toBe("40301");
  expect(await writer("PUT /config/orders-key", { compatibility: "NONE" })).toBe("40301");
  expect(await writer("DELETE /subjects/orders-key")).toBe("40301");
});

test("a topic's owner configures and deletes its subjects, but chooses no ids", async () => {
  expect(await owner("PUT /config/orders-key", { compatibility: "NONE" })).toEqual({ compatibility: "NONE" });
  expect(await owner("PUT /config", { compatibility: "NONE" })).toBe("40301");
  expect(await owner("PUT /mode/orders-key?force=true", { mode: "IMPORT" })).toBe("40301");
  expect(await owner("DELETE /subjects/orders-key")).toEqual([1]);
});
