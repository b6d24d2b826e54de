import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import {
  copyFileSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { promisify } from "node:util";
import { releasePath } from "@millrace/runtime";
import { Kafka, logLevel } from "kafkajs";
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { readClusterFile, until } from "../../harness/index.ts";

const COMPILERS = ["cc", "c++", "gcc", "g++", "clang", "make", "cmake", "cargo", "node-gyp"];

const scratch = mkdtempSync(join(tmpdir(), "millrace-package-"));
const source = join(scratch, "source");
const traps = join(scratch, "traps");

/** A user's shell: none of this checkout's tools, nothing that `npm run` has set, and no working compiler. */
const env = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(
      ([name]) => !/^(npm_(?!config_(registry|cache|userconfig)$)|NODE_PATH$|VITEST)/.test(name),
    ),
  ),
  PATH: [
    traps,
    ...process.env.PATH.split(delimiter).filter((folder) => !folder.includes("node_modules")),
  ].join(delimiter),
  npm_config_prefer_offline: "true",
  npm_config_audit: "false",
};

async function run(cwd, command, ...args) {
  const { stdout } = await promisify(execFile)(command, args, { cwd, env }).catch((error) => {
    throw new Error(`${error.message}\n${error.stdout}`);
  });
  return stdout.trim();
}

/** A repository of the checkout as it stands, so that changes not yet committed are tested too. */
beforeAll(async () => {
  mkdirSync(traps);
  for (const name of COMPILERS)
    writeFileSync(join(traps, name), `#!/bin/sh\ntouch "$0.used"; exit 1\n`, { mode: 0o755 });
  const files = await run(
    releasePath(),
    "git",
    "ls-files",
    "-z",
    "--cached",
    "--others",
    "--exclude-standard",
  );
  for (const file of files.split("\0").filter((name) => name && existsSync(releasePath(name)))) {
    mkdirSync(dirname(join(source, file)), { recursive: true });
    copyFileSync(releasePath(file), join(source, file));
  }
  await run(source, "git", "init");
  await run(source, "git", "add", "--all");
  await run(
    source,
    "git",
    "-c",
    "user.name=test",
    "-c",
    "user.email=test@localhost",
    "-c",
    "commit.gpgsign=false",
    "commit",
    "--quiet",
    "--message",
    "Snapshot",
  );
});
afterAll(() => rmSync(scratch, { recursive: true, force: true }));

async function pack() {
  const clone = join(scratch, "clone");
  await run(scratch, "git", "clone", source, clone);
  const name = (await run(clone, "npm", "pack", "--pack-destination", scratch)).split("\n").at(-1);
  rmSync(clone, { recursive: true });
  return join(scratch, name);
}

describe.each([
  ["the tarball of a fresh clone", pack],
  ["a git URL", () => `git+${pathToFileURL(source)}`],
])("installed from %s", (_, specifier) => {
  const project = mkdtempSync(join(scratch, "project-"));
  const installed = (...parts) => join(project, "node_modules/millrace", ...parts);

  beforeAll(async () => {
    writeFileSync(join(project, "package.json"), "{}");
    await run(project, "npm", "install", await specifier(), "kafkajs@2", "@types/node@20");
  });

  it("it needed no compiler, and holds the protos and the licences but no source", () => {
    expect(readdirSync(traps).filter((name) => name.endsWith(".used"))).toEqual([]);
    expect(
      readdirSync(installed())
        .filter((name) => name !== "README.md")
        .sort(),
    ).toEqual(["LICENSE", "bin", "dist", "package.json", "proto"]);
    expect(readdirSync(installed("proto/millrace/v1"))).toEqual(
      readdirSync(releasePath("proto/millrace/v1")),
    );
    expect(readFileSync(installed("dist/console/licenses.md"), "utf8")).toContain("preact");
    expect(readFileSync(installed("dist/NOTICES.txt"), "utf8")).toMatch(
      /^node-zookeeper-client 1\.1\.3 \(MIT\)\n\n.*Copyright/ms,
    );
  });

  it.each([[[]], [["--embedded"]]])("npx millrace dev %j serves Kafka clients", async (flags) => {
    const dataDir = mkdtempSync(join(project, "data-"));
    const args = ["--no", "millrace", "dev", "--port", "0", "--data-dir", dataDir, ...flags];
    const dev = spawn("npx", args, {
      cwd: project,
      env,
      detached: true,
      stdio: ["ignore", "pipe", "inherit"],
    });
    const ended = once(dev.stdout.resume(), "close");
    onTestFinished(async () => {
      // The whole group, as Ctrl-C would.
      process.kill(-dev.pid, "SIGINT");
      await ended;
    });
    const { bootstrap } = await until(() => readClusterFile(dataDir), 120_000);

    const kafka = new Kafka({ brokers: bootstrap.split(","), logLevel: logLevel.NOTHING });
    const producer = kafka.producer();
    await producer.connect();
    const replies = await producer
      .send({ topic: "orders", messages: [{ value: "first" }] })
      .finally(() => producer.disconnect());
    expect(replies).toMatchObject([{ errorCode: 0, baseOffset: "0" }]);
  });

  it("a typed program uses millrace/testing and millrace/client through a failover, and ends by itself", async () => {
    copyFileSync(new URL("application.mts", import.meta.url), join(project, "application.mts"));
    const flags = [
      "--strict",
      "--module",
      "nodenext",
      "--target",
      "es2023",
      "--lib",
      "es2023",
      "--types",
      "node",
    ];
    await run(project, releasePath("node_modules/.bin/tsc"), ...flags, "application.mts");

    const { values, dataDir } = JSON.parse(await run(project, "node", "application.mjs"));
    expect(values).toEqual(["from kafkajs", "in snappy", "in lz4", "in zstd"]);
    expect(existsSync(dataDir)).toBe(false);
  });
});
