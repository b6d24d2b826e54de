import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { APIS } from "@millrace/protocol";
import { arbitraryMessage, versionsOf } from "@millrace/protocol/testing";
import fc from "fast-check";
import { expect, test } from "vitest";
import { clientsClassPath } from "../../../packages/protocol/generator/jar.ts";
import { ensureDebianPackage, withMaven } from "../../harness/install/index.ts";

function casesOf(api, side, version) {
  const struct = api[side];
  const hexOf = (message) => struct.encode(message, version).toString("hex");
  const samples = fc.sample(arbitraryMessage(struct, version), { seed: version, numRuns: 10 }).map(hexOf);
  return [["defaults", hexOf({})], ...samples.map((hex) => [hex, hex])].map(([given, ours]) => ({
    line: `${api.key} ${side} ${version} ${given}`,
    name: `${struct.name} ${version}`,
    ours,
  }));
}

test("Kafka's own codecs agree byte for byte on every version of every message, and on its defaults", async () => {
  await ensureDebianPackage("default-jdk-headless", "javac");
  const classPath = await withMaven(async () => clientsClassPath());
  const cases = APIS.flatMap((api) =>
    ["request", "response"].flatMap((side) =>
      versionsOf(api[side]).flatMap((version) => casesOf(api, side, version)),
    ),
  );
  const output = execFileSync(
    "java",
    ["-XX:TieredStopAtLevel=1", "-cp", classPath, join(import.meta.dirname, "Reencode.java")],
    {
      input: cases.map(({ line }) => `${line}\n`).join(""),
      maxBuffer: 64 << 20,
    },
  );
  const theirs = String(output).split("\n");
  expect(cases.length).toBeGreaterThan(4000);
  expect(
    cases.flatMap(({ name, ours }, i) => (ours === theirs[i] ? [] : [{ name, ours, theirs: theirs[i] }])),
  ).toEqual([]);
});
