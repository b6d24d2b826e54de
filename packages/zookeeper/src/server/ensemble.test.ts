import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { until } from "@millrace/runtime/testing";
import { beforeAll, expect, onTestFinished, test } from "vitest";
import { retrying } from "../index.ts";
import { folderForTest, proxyForTest, sessionForTest, storeAt } from "../testing/fixtures.ts";
import { findZooKeeper, type Installation, requireZooKeeper, startZooKeeper } from "./index.ts";
import { ZooKeeperServer } from "./process.ts";

let installation: Installation;

beforeAll(async () => {
  installation = await requireZooKeeper();
}, 600_000);

test("a session, its nodes and its watches outlive the leader of three servers", async () => {
  const ensemble = await startZooKeeper(installation, { dataDir: folderForTest(), servers: 3 });
  onTestFinished(() => ensemble.stop());
  const session = await sessionForTest(storeAt(`${ensemble.connect}/three`));
  const events = [];
  await session.create("/e", "", { ephemeral: true });
  await session.get("/e", ({ type }) => events.push(type));

  const modes = await Promise.all(ensemble.servers.map((server) => server.mode()));
  await ensemble.servers[modes.indexOf("leader")].kill();
  await retrying(() => session.set("/e", "after", -1));
  expect(await session.get("/e")).toMatchObject({ data: "after", stat: { ephemeralOwner: session.id } });
  expect(events).toEqual(["changed"]);
});

test("the server dies with a parent that is killed", async () => {
  const dataDir = folderForTest();
  const program = `
    const { startZooKeeper } = await import(${JSON.stringify(new URL("ensemble.ts", import.meta.url))});
    const { servers } = await startZooKeeper(${JSON.stringify(installation)}, ${JSON.stringify({ dataDir })});
    process.stdout.write(String(servers[0].port));`;
  const parent = spawn(process.execPath, ["--import", "tsx", "--input-type=module", "-e", program], {
    stdio: ["ignore", "pipe", "inherit"],
  });
  onTestFinished(() => void parent.kill("SIGKILL"));
  const [port] = await once(parent.stdout, "data");
  const server = new ZooKeeperServer(installation, dataDir, Number(port));
  await until(async () => (await server.mode()) === "standalone");
  parent.kill("SIGKILL");
  await until(async () => (await server.mode()) === undefined);
});

test("a port in use, or a server that cannot start, gets a clear error", async () => {
  const { address } = await proxyForTest(0);
  const dataDir = folderForTest();
  await expect(
    startZooKeeper(installation, { dataDir, ports: [Number(address.split(":")[1])] }),
  ).rejects.toThrow(`${address}: the port is in use`);
  await expect(startZooKeeper({ ...installation, classPath: dataDir }, { dataDir })).rejects.toThrow(
    /stopped while starting.*Could not find or load main class/,
  );
});

test("finds the ZooKeeper that ZOOKEEPER_HOME or PATH names, and none without Java", async () => {
  const home = folderForTest();
  for (const name of ["bin", "lib", "java"]) mkdirSync(join(home, name));
  for (const file of ["bin/zkServer.sh", "lib/zookeeper-3.9.6.jar", "java/java"])
    writeFileSync(join(home, file), "#!/bin/sh\n", { mode: 0o755 });
  const source = expect.stringContaining(join(home, "lib"));
  expect(await findZooKeeper({ env: { PATH: `${home}/java`, ZOOKEEPER_HOME: home } })).toMatchObject({
    source,
  });
  expect(await findZooKeeper({ env: { PATH: `${home}/java:${home}/bin` } })).toMatchObject({ source });
  expect(await findZooKeeper({ env: { PATH: `${home}/bin` } })).toBeUndefined();
});
