import { cpSync, existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { errorOf, outputOf, runCommand } from "../../cluster/tools/run-command.ts";
import { until, useCluster } from "../../harness/index.ts";

const cluster = useCluster({
  brokers: 2,
  gateways: 1,
  settings: { "log.scrub.interval.ms": 200, "log.scrub.bytes.per.second": 2 ** 26 },
});

const run = (line, input) => runCommand(line, { input, env: { MILLRACE_GATEWAY: cluster.gateway.grpc } });
const ok = (line, input) => outputOf(run(line, input));
const folderOf = (name) => join(cluster.broker(1).logDirs[0], name);
const read = (topic, count) => ok(`consume --topic ${topic} --from-beginning --max-messages ${count}`);

async function post(method, request) {
  const response = await fetch(`${cluster.gateway.http}/v1/${method}`, {
    method: "POST",
    headers: { "content-type": "application/json" },
    body: JSON.stringify(request),
  });
  return { status: response.status, ...(await response.json()) };
}

async function fill(topic, replicas = "1") {
  await ok(`topics --create --topic ${topic} --replica-assignment ${replicas}`);
  for (const value of ["first", "second", "third"])
    expect((await post("Produce", { topic, records: [{ value: btoa(value) }] })).status).toBe(200);
}

function damageSecond(topic) {
  const path = join(folderOf(`${topic}-0`), `${"0".repeat(20)}.log`);
  const bytes = readFileSync(path);
  bytes[bytes.indexOf("second")] ^= 1;
  writeFileSync(path, bytes, { flag: "r+" });
}

test("doctor names a damaged sole copy, and a repair lets a new replica past it", async () => {
  await fill("live");
  damageSecond("live");
  await until(async () => (await post("DescribeStorage", {})).brokers[0].damaged.length > 0);
  expect((await run("doctor")).stdout).toMatch(
    /CRITICAL +storage: 1 damaged replica .*\n +live-0 on broker 1: the batch at offset 1 has a wrong CRC\n.*storage repair/,
  );
  await post("StartReassignment", { moves: [{ topic: "live", partition: 0, replicas: [2] }] });
  const repair = "storage repair --topic live --partition 0";
  expect(await ok(repair)).toMatch(/would give:\n +Lost offsets +1\n.*Add --execute/s);
  expect(await ok(`${repair} --execute`)).toContain("Repaired live-0 on broker 1.");
  await until(async () => (await cluster.partitions("live"))[0].leader === 2);
  expect(await read("live", 2)).toBe("first\nthird\n");
});

test("damage that is found at a start is repaired too, and what is set aside is listed and removed", async () => {
  await fill("cold");
  await cluster.broker(1).stop();
  damageSecond("cold");
  cpSync(folderOf("cold-0"), folderOf("old-0"), { recursive: true });
  writeFileSync(join(folderOf("old-0"), "partition.metadata"), "");
  const stray = folderOf(`cold-0.${"0".repeat(32)}-stray`);
  cpSync(folderOf("old-0"), stray, { recursive: true });
  await cluster.broker(1).start();
  expect(await errorOf(run(`storage remove --path ${stray} --execute`))).toContain("cold-0 has no leader");

  expect(await ok("storage repair --topic cold --partition 0 --execute")).toContain("Repaired cold-0");
  expect(await read("cold", 2)).toBe("first\nthird\n");
  const cut = join(
    folderOf("cold-0"),
    readdirSync(folderOf("cold-0")).find((name) => name.endsWith(".cut")),
  );
  const { stdout } = await run("doctor");
  expect(stdout).toMatch(/NOTICE +storage: 3 items set aside/);
  expect(stdout).toContain(`broker 1: ${cut} (74 bytes)`);
  expect((await run(`dump-log ${cut}`)).stderr).toContain("checksum is wrong");
  expect(await cluster.broker(1).metrics()).toMatch(/^millrace_log_set_aside_bytes\S* [1-9]/m);

  const inUse = await post("DeleteSetAside", { brokerId: 1, paths: [cut, folderOf("cold-0")] });
  expect(inUse).toMatchObject({ status: 404 });
  const paths = [cut, stray, folderOf("old-0")];
  expect(await ok("storage remove --all")).toContain("This would remove 3 items");
  expect(paths.filter(existsSync)).toEqual(paths);
  expect(await ok("storage remove --all --execute")).toContain("Removed 3 items");
  expect(paths.filter(existsSync)).toEqual([]);
  expect(await ok("storage list")).toBe("No replica is known to be damaged.\nNothing is set aside.\n");
});

test("a repair needs --force while a broker that may hold a sound copy is down", async () => {
  await fill("pair", "1:2");
  await cluster.broker(2).stop();
  await until(async () => (await cluster.partitions("pair"))[0].isr.length === 1);
  damageSecond("pair");
  const repair = "storage repair --topic pair --partition 0";
  expect(await ok(repair)).toContain("Broker 2 may hold a sound copy");
  expect(await errorOf(run(`${repair} --execute`))).toContain("on broker 2 is down");
  expect(await ok(`${repair} --execute --force`)).toContain("Repaired pair-0 on broker 1.");
  expect(await ok(repair)).toBe("pair-0 on broker 1 has no damage.\n");
});

test.for([
  ["storage repair --topic absent --partition 0", "absent"],
  ["storage repair --topic cold --partition 7", "7"],
  ["storage list --broker 9", "9"],
  ["storage remove --execute", "--all"],
  ["storage remove --path /absent --execute", "Nothing is set aside at /absent"],
])("%s says what is wrong", async ([line, text]) => {
  expect(await errorOf(run(line))).toContain(text);
});
