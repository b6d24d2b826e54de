import { classifySetting } from "@millrace/cli";
import { findSetting, isKafkaSetting } from "@millrace/runtime";
import { expect, test } from "vitest";
import { compileJava, oldKafkaClasspath, runJava } from "../../harness/java/index.ts";

test.each(["2.8.2", "3.9.1"])(
  "each setting of Kafka %s is classified, and none blocks at its default",
  async (version) => {
    const program = await compileJava(new URL("OldSettings.java", import.meta.url));
    const { stdout } = await runJava(program, [], { classpath: await oldKafkaClasspath(version) });
    const defaults = stdout
      .split("\n")
      .filter(Boolean)
      .map((line) => line.split("\t"));
    expect(defaults.length).toBeGreaterThan(220);
    expect(defaults.filter(([name]) => !isKafkaSetting(name))).toEqual([]);
    // Where Kafka has no default, an empty value would be none of its own.
    const findings = defaults
      .filter(([name, value]) => value !== "" || findSetting(name) === undefined)
      .map(([name, value]) => classifySetting(name, value));
    expect(
      findings.filter(({ effect, note }) => effect === "blocks" || note.startsWith("Neither Kafka")),
    ).toEqual([]);
  },
);
