import { execFileSync } from "node:child_process";
import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { homedir, tmpdir } from "node:os";
import { delimiter, join } from "node:path";

export const KAFKA_VERSION = "4.4.0";
/** The last line of releases whose definitions still hold the oldest versions. */
export const OLD_KAFKA_VERSION = "3.9.1";

export interface FieldSource {
  readonly name: string;
  readonly type: string;
  readonly versions: string;
  readonly nullableVersions?: string;
  readonly default?: string | number | boolean;
  readonly tag?: number | string;
  readonly fields?: readonly FieldSource[];
}

export interface MessageSource {
  readonly name: string;
  readonly apiKey?: number;
  readonly validVersions: string;
  readonly latestVersionUnstable?: boolean;
  readonly flexibleVersions: string;
  readonly fields: readonly FieldSource[];
  readonly commonStructs?: readonly { readonly name: string; readonly fields: readonly FieldSource[] }[];
}

export interface ErrorSource {
  readonly name: string;
  readonly code: number;
  readonly retriable: boolean;
}

function mavenJar(group: string, artifact: string, version: string): string {
  const folder = join(homedir(), ".m2", "repository", ...group.split("."), artifact, version);
  const path = join(folder, `${artifact}-${version}.jar`);
  const fetch = ["-q", "dependency:get", "-Dtransitive=false", `-Dartifact=${group}:${artifact}:${version}`];
  if (!existsSync(path)) execFileSync("mvn", fetch, { stdio: "inherit" });
  return path;
}

const clientsJar = (release: string): string => mavenJar("org.apache.kafka", "kafka-clients", release);

export function clientsClassPath(release = KAFKA_VERSION): string {
  return [clientsJar(release), mavenJar("org.slf4j", "slf4j-api", "1.7.36")].join(delimiter);
}

/** Every message definition of a Kafka release, by name. */
export function readMessages(release: string): Map<string, MessageSource> {
  const scratch = mkdtempSync(join(tmpdir(), "millrace-definitions-"));
  try {
    execFileSync("jar", ["xf", clientsJar(release), "common/message"], { cwd: scratch });
    const folder = join(scratch, "common", "message");
    const messages = readdirSync(folder)
      .filter((file) => file.endsWith(".json"))
      .map((file): MessageSource => {
        return JSON.parse(readFileSync(join(folder, file), "utf8").replace(/^\s*\/\/.*$/gm, ""));
      });
    return new Map(messages.map((message) => [message.name, message]));
  } finally {
    rmSync(scratch, { recursive: true });
  }
}

/** Reads "3", "3-5" or "3+". */
export function parseVersions(text: string): [number, number] {
  const [first = "", last] = text.split("-");
  const since = Number.parseInt(first, 10);
  return [since, text.endsWith("+") ? Infinity : Number(last ?? since)];
}

export function readErrors(): ErrorSource[] {
  const code = join(import.meta.dirname, "ListErrors.java");
  const output = execFileSync("java", ["-cp", clientsClassPath(), code], { stdio: "pipe" });
  return String(output)
    .trim()
    .split(/\r?\n/)
    .map((line) => {
      const [name = "", code, retriable] = line.split(" ");
      return { name, code: Number(code), retriable: retriable === "true" };
    });
}
