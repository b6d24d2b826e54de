import { readdirSync } from "node:fs";
import { join } from "node:path";
import { type Cluster, startCluster } from "@millrace/cli/testing";
import { afterAll, beforeAll, expect, test } from "vitest";
import { cachedFolder, runCommand, withMaven } from "../../harness/install/index.ts";
import { ChildProgram } from "../../harness/java/index.ts";
import { TestRandom } from "../../harness/test-random.ts";
import { avro, registryAt } from "./registry-client.ts";

// Confluent's registry is not in Maven Central. Apicurio's is, and it serves Confluent's API.
// Its errors for bad versions and levels, a subject's config, modes and soft deletion are not Confluent's, and are left out.
const APICURIO = "io.apicurio:apicurio-registry-app:2.3.1.Final:tar.gz:all";

let cluster: Cluster;
let apicurio: ChildProgram;
let apicurioUrl: string;
const sides = [registryAt(() => apicurioUrl), registryAt(() => cluster.schemaRegistryUrl)];

beforeAll(async () => {
  const folder = await cachedFolder("apicurio", [APICURIO], async (into) => {
    const copy = ["-B", "-q", "dependency:copy", `-Dartifact=${APICURIO}`, `-DoutputDirectory=${into}`];
    await withMaven(() => runCommand("mvn", copy, into));
    await runCommand("tar", ["-xzf", ...readdirSync(into).filter((name) => name.endsWith(".tar.gz"))], into);
  });
  const jar = join(
    folder,
    readdirSync(folder).find((name) => name.endsWith("runner.jar")),
  );
  const flags = [
    "-XX:TieredStopAtLevel=1",
    "-XX:+UseSerialGC",
    "-Dquarkus.http.host=127.0.0.1",
    "-Dquarkus.http.port=0",
  ];
  apicurio = new ChildProgram("Apicurio", "java", [...flags, "-jar", jar]);
  cluster = await startCluster();
  apicurioUrl = `${(await apicurio.waitFor(/Listening on: (http:\/\/[\d.:]+)/))[1]}/apis/ccompat/v6`;
}, 600_000);
afterAll(async () => {
  await apicurio?.kill();
  await cluster?.stop();
});

/** Apicurio sends an empty list of references, lists in no order, and has no number for an incompatible schema. */
function comparable(answer: unknown): unknown {
  if (answer === "0 with status 409") return "40901";
  if (Array.isArray(answer)) return answer.map((item) => JSON.stringify(item)).sort();
  return JSON.parse(JSON.stringify(answer).replace(',"references":[]', ""));
}

async function expectSame(line: string, body?: object): Promise<unknown> {
  const [theirs, ours] = (await Promise.all(sides.map((send) => send(line, body)))).map(comparable);
  expect(ours, `${line} ${JSON.stringify(body)}`).toEqual(theirs);
  return ours;
}

test("both registries give the same ids, versions and errors", async () => {
  for (const [line, body] of [
    ["PUT /config", { compatibility: "BACKWARD" }],
    ["GET /config"],
    ["GET /schemas/types"],
    ["POST /subjects/a/versions", avro("A", "x")],
    ["POST /subjects/a/versions", avro("A", "x")],
    ["POST /subjects/b/versions", avro("A", "x")],
    ["POST /subjects/a/versions", avro("A", "x", "y?")],
    ["POST /subjects/a/versions", avro("A", "z")],
    ["POST /subjects/c/versions", { schema: "{" }],
    ["POST /subjects/a", avro("A", "x")],
    ["POST /subjects/none", avro("A", "x")],
    ["GET /subjects"],
    ["GET /subjects/a/versions"],
    ["GET /subjects/a/versions/latest"],
    ["GET /subjects/a/versions/1/schema"],
    ["GET /subjects/a/versions/7"],
    ["GET /subjects/none/versions"],
    ["GET /schemas/ids/2"],
    ["GET /schemas/ids/99"],
    ["GET /schemas/ids/1/versions"],
    ["DELETE /subjects/a/versions/1"],
    ["GET /subjects/a/versions"],
    ["DELETE /subjects/b"],
    ["DELETE /subjects/none"],
    ["GET /subjects"],
  ])
    await expectSame(line, body);
});

test.each(
  ["NONE", "BACKWARD", "FORWARD", "FULL"].flatMap((level) =>
    level === "NONE" ? level : [level, `${level}_TRANSITIVE`],
  ),
)("a subject evolves alike under %s", async (compatibility) => {
  const random = new TestRandom(compatibility.length);
  await expectSame("PUT /config", { compatibility });
  const seen = new Set<string>();
  while (seen.size < 15) {
    const fields = ["a", "b", "c", "d"].flatMap((name) =>
      random.pick([[], [], [name], [`${name}?`], [`${name}?`]]),
    );
    const body = avro(compatibility, ...fields);
    if (!seen.has(body.schema)) await expectSame(`POST /subjects/${compatibility}/versions`, body);
    seen.add(body.schema);
  }
  const versions = await expectSame(`GET /subjects/${compatibility}/versions`);
  expect(versions.length < seen.size).toBe(compatibility !== "NONE");
});
