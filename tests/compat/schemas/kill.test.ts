import { expect, test } from "vitest";
import { Grpc } from "../../cluster/gateway/clients.ts";
import { until, useCluster } from "../../harness/index.ts";
import { avro, registryAt } from "./registry-client.ts";

const SCHEMAS = 1000;
const WRITERS_PER_GATEWAY = 8;
const cluster = useCluster({ gateways: 2 });
const gateways = [1, 2].map((id) =>
  registryAt(() => `http://${cluster.process("gateway", id).address("http")}`),
);

test("each gateway answers with what the other has just confirmed, from the first write on", async () => {
  for (let round = 0; round < 30; round++) {
    const [one, other] = round % 2 === 0 ? gateways : gateways.toReversed();
    const schema = avro("Shared", `f${round}?`);
    const { id } = await one("POST /subjects/shared/versions", schema);
    expect(
      await other(round % 3 === 0 ? `GET /schemas/ids/${id}` : "GET /subjects/shared/versions/latest"),
    ).toMatchObject(schema);
  }
  expect((await cluster.partitions("_schemas"))[0].replicas).toHaveLength(3);
});

test("two gateways that race to evolve a subject cannot both pass the check", async () => {
  for (let round = 0; round < 10; round++) {
    // Either may be the first version, and neither may follow the other.
    const answers = await Promise.all(
      gateways.map((send, at) => send(`POST /subjects/raced-${round}/versions`, avro("Raced", `f${at}`))),
    );
    expect(answers.filter((answer) => answer === "40901")).toHaveLength(1);
  }
});

test("1,000 schemas keep unique ids while a gateway and the topic's leader are killed", async () => {
  const confirmed = new Map<number, number>();
  const confirmedBy = [0, 0];
  let [next, failures] = [0, 0];
  const write = async (first: number) => {
    for (let number = next++; number < SCHEMAS; number = next++) {
      for (let at = first; !confirmed.has(number); at = 1 - at) {
        const answer = await gateways[at](`POST /subjects/s${number}/versions`, avro(`R${number}`)).catch(
          String,
        );
        if (typeof answer === "string") {
          expect(answer).toMatch(/^5000[12]$|ECONN|EPIPE|socket hang up/);
          failures++;
        } else {
          confirmed.set(number, answer.id);
          confirmedBy[at]++;
        }
      }
    }
  };
  const [leader, victim] = [await cluster.leaderOf("_schemas"), cluster.process("gateway", 1)];
  const writing = Promise.all(
    Array.from({ length: 2 * WRITERS_PER_GATEWAY }, (_, index) => write(index % 2)),
  );
  const reach = (count: number) => Promise.race([writing, until(() => confirmed.size >= count, 120_000)]);
  await reach(300);
  await leader.kill();
  await reach(600);
  expect(Math.min(...confirmedBy)).toBeGreaterThan(20);
  await victim.kill();
  expect(confirmed.size).toBeLessThan(SCHEMAS);
  await writing;
  expect(failures).toBeGreaterThan(0);
  expect(new Set(confirmed.values()).size).toBe(SCHEMAS);

  victim.spawn();
  await until(() => gateways[0]("GET /contexts").catch(() => false), 60_000);
  const expected = [...confirmed]
    .map(([number, id]) => ({ subject: `s${number}`, version: 1, id, ...avro(`R${number}`) }))
    .sort((a, b) => (a.subject < b.subject ? -1 : 1));
  for (const send of gateways)
    expect((await send("GET /schemas")).filter(({ subject }) => /^s\d/.test(subject))).toEqual(expected);

  // The log itself has each schema once, so no retry was written twice.
  const api = new Grpc(cluster.process("gateway", 2).address("grpc"));
  const keys = (await api.read({ topic: "_schemas" })).map(({ key }) => String(key));
  api.client.close();
  expect(keys.length).toBe(new Set(keys).size);
  expect(await cluster.process("gateway", 2).metrics()).toMatch(/^millrace_schema_versions\S* 1040$/m);
});
