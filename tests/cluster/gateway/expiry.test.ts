import { type Cluster, startCluster } from "@millrace/cli/testing";
import { until } from "@millrace/runtime/testing";
import { afterAll, beforeAll, expect, test } from "vitest";
import { http } from "./http.ts";

let cluster: Cluster;

beforeAll(async () => {
  cluster = await startCluster({
    settings: { "gateway.consumer.instance.timeout.ms": 3000, "gateway.max.consumer.instances": 1 },
  });
});
afterAll(() => cluster.stop());

const post = (path: string, body: object) => http("POST", cluster.gateway.http + path, { body });
const get = (path: string) => http("GET", cluster.gateway.http + path);

test("an instance outlives a long poll, and once abandoned leaves its group, frees its place and loses no record", async () => {
  const instance = "/consumers/left/instances/one";
  const create = () =>
    post("/consumers/left", { name: "one", format: "json", "auto.offset.reset": "earliest" });
  const poll = async () => (await get(`${instance}/records?timeout=60000`)).json;
  await post("/v1/CreateTopic", { topic: "left" });
  await create();
  await post(`${instance}/subscription`, { topics: ["left"] });
  expect(await poll()).toEqual([]);
  await post("/topics/left", { records: [{ value: 1 }] });
  await until(async () => (await poll()).length === 1);

  await until(async () => (await get("/v1/DescribeGroup?group=left")).json.group.state === "Empty");
  expect((await poll()).error_code).toBe(40403);
  expect((await create()).status).toBe(200);
  await post(`${instance}/subscription`, { topics: ["left"] });
  expect(await until(async () => (await poll())[0])).toMatchObject({ offset: 0, value: 1 });
});
