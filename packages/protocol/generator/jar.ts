import { execFileSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { homedir } from "node:os";
import { delimiter, join } from "node:path";

/** The last line of releases whose definitions still hold the oldest versions. */
export const KAFKA_VERSION = "3.9.1";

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

const clientsJar = (): string => mavenJar("org.apache.kafka", "kafka-clients", KAFKA_VERSION);

export function clientsClassPath(): string {
  return [clientsJar(), mavenJar("org.slf4j", "slf4j-api", "1.7.36")].join(delimiter);
}

export function unpackMessages(folder: string): (name: string) => MessageSource {
  execFileSync("jar", ["xf", clientsJar(), "common/message"], { cwd: folder });
  return (name) => {
    const text = readFileSync(join(folder, "common", "message", `${name}.json`), "utf8");
    return JSON.parse(text.replace(/^\s*\/\/.*$/gm, ""));
  };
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
