import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { APIS } from "@millrace/protocol";
import { arbitraryMessage, versionsOf } from "@millrace/protocol/testing";
import fc from "fast-check";
import { expect, test } from "vitest";
import {
  clientsClassPath,
  KAFKA_VERSION,
  OLD_KAFKA_VERSION,
  parseVersions,
  readMessages,
} from "../../../packages/protocol/generator/jar.ts";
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

test.each([KAFKA_VERSION, OLD_KAFKA_VERSION])(
  "the codecs of Kafka %s agree byte for byte on every version that they have, and on its defaults",
  async (release) => {
    await ensureDebianPackage("default-jdk-headless", "javac");
    const classPath = await withMaven(async () => clientsClassPath(release));
    const messages = readMessages(release);
    const isDefined = (struct, version) => {
      const message = messages.get(struct.name);
      return (
        message !== undefined &&
        versionsOf({ versions: parseVersions(message.validVersions) }).includes(version)
      );
    };
    const cases = APIS.flatMap((api) =>
      ["request", "response"].flatMap((side) =>
        versionsOf(api[side])
          .filter((version) => isDefined(api[side], version))
          .flatMap((version) => casesOf(api, side, version)),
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
  },
);
