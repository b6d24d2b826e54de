import { mkdtemp, readFile, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { loadFormat } from "@millrace/schemas";
import { beforeAll, expect, it } from "vitest";
import { cachedFolder, ensureDebianPackage, fetchJars, runCommand } from "../../harness/install/index.ts";
import { RandomAvro } from "../../harness/schemas/avro.ts";
import { randomPair } from "../../harness/schemas/evolution.ts";
import { TestRandom } from "../../harness/test-random.ts";

const PAIRS = 10_000;
const JUDGE = fileURLToPath(new URL("AvroJudge.java", import.meta.url));
const POM = `<project>
  <modelVersion>4.0.0</modelVersion>
  <groupId>millrace</groupId>
  <artifactId>avro-judge</artifactId>
  <version>0</version>
  <dependencies>
    <dependency><groupId>org.apache.avro</groupId><artifactId>avro</artifactId><version>1.12.1</version></dependency>
  </dependencies>
</project>
`;

async function askJava(lines) {
  await ensureDebianPackage("default-jdk-headless", "javac");
  const home = await cachedFolder("avro-judge", [POM, await readFile(JUDGE, "utf8")], async (folder) => {
    await fetchJars(POM, folder);
    await runCommand("javac", ["-cp", "lib/*", "-d", ".", JUDGE], folder);
  });
  const folder = await mkdtemp(join(tmpdir(), "millrace-avro-"));
  try {
    const [input, output] = [join(folder, "in"), join(folder, "out")];
    await writeFile(input, lines.join("\n"));
    const flags = ["-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-Xmx512m", "-cp", ".:lib/*"];
    await runCommand("java", [...flags, "AvroJudge", input, output], home);
    return (await readFile(output, "utf8")).split("\n").map((line) => line.split("\t"));
  } finally {
    await rm(folder, { recursive: true });
  }
}

/** One for each direction of each pair. */
const cases = [];
const firstFew = (isWrong) => cases.filter(isWrong).slice(0, 2);

beforeAll(async () => {
  const avro = await loadFormat("AVRO");
  const lines = [];
  for (let seed = 1; seed <= PAIRS; seed++) {
    const random = new TestRandom(seed);
    const sides = randomPair(random, RandomAvro.create(random)).map((schema) => ({
      text: schema.text,
      json: schema.value(random),
      parsed: avro.parse(schema.text),
    }));
    lines.push([...sides.map(({ text }) => text), ...sides.map(({ json }) => json)].join("\t"));
    for (const [{ parsed, json }, reader] of [sides, sides.toReversed()]) {
      const payload = parsed.encode(json, { style: "standard" });
      cases.push({
        seed,
        json,
        writer: parsed.canonicalText,
        reader: reader.parsed.canonicalText,
        rules: reader.parsed.violationsReading(parsed).map(({ rule }) => rule),
        hex: Buffer.from(payload).toString("hex"),
        decoded: parsed.decode(payload, { style: "standard" }),
      });
    }
  }
  const answers = await askJava(lines);
  for (const [index, item] of cases.entries()) {
    const [verdict, hex, printed, failure, secondFailure] = answers[index];
    item.java = { isCompatible: verdict === "true", hex, printed, failure, secondFailure };
  }
});

it("the pairs meet every rule, and many are compatible", () => {
  expect(new Set(cases.flatMap(({ rules }) => rules)).size).toBe(6);
  const changed = cases.filter(({ writer, reader }) => writer !== reader);
  expect(changed.filter(({ rules }) => rules.length === 0).length).toBeGreaterThan(PAIRS / 2);
  expect(changed.filter(({ rules }) => rules.length > 0).length).toBeGreaterThan(PAIRS / 2);
});

it("every verdict agrees with Avro's own checker", () => {
  expect(firstFew(({ rules, java }) => (rules.length === 0) !== java.isCompatible)).toEqual([]);
});

it("Avro's own reader reads what was written under a schema that was judged compatible", () => {
  expect(firstFew(({ rules, java }) => rules.length === 0 && java.secondFailure !== "")).toEqual([]);
  // The second try steps around two faults of that reader, which AvroJudge.java describes.
  const firstFailures = cases.filter(({ java }) => java.failure !== "").map(({ java }) => java.failure);
  expect(
    firstFailures.filter(
      (text) => !/Invalid default for field|fields not set yet|expecting union/.test(text),
    ),
  ).toEqual([]);
  expect(firstFailures.length).toBeLessThan(PAIRS / 100);
});

it("a value is encoded to the bytes that Avro writes, and decoded to itself", () => {
  expect(firstFew(({ hex, java, json, decoded }) => hex !== java.hex || decoded !== json)).toEqual([]);
});

it("the canonical text is what Avro prints", () => {
  expect(firstFew(({ writer, java }) => writer !== java.printed)).toEqual([]);
});
