import { execFile } from "node:child_process";
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  realpathSync,
  renameSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { homedir } from "node:os";
import { delimiter, dirname, join } from "node:path";
import { promisify } from "node:util";
import { OperatingFault } from "@millrace/runtime";

const VERSION = "3.9.6";
const DEBIAN_JARS = ["/usr/share/java/zookeeper.jar", "/usr/share/java/slf4j-simple.jar"] as const;
const INSTALL_TIMEOUT_MS = 600_000;
const ARTIFACTS = [
  ["org.apache.zookeeper", "zookeeper", VERSION],
  // The server needs these two, and its own POM leaves them to the user.
  ["io.dropwizard.metrics", "metrics-core", "4.1.12.1"],
  ["org.xerial.snappy", "snappy-java", "1.1.10.5"],
  // As it does this one, which its command-line client needs.
  ["commons-cli", "commons-cli", "1.5.0"],
  ["org.slf4j", "slf4j-simple", "2.0.13"],
];

export interface Installation {
  readonly java: string;
  readonly classPath: string;
  /** Where it was found, for people. */
  readonly source: string;
}

export interface FindOptions {
  /** Told before anything slow. */
  readonly onProgress?: (message: string) => void;
  readonly env?: NodeJS.ProcessEnv;
}

/** An installed ZooKeeper, else one fetched with Maven. Undefined without Java, or with neither. */
export async function findZooKeeper(options: FindOptions = {}): Promise<Installation | undefined> {
  const env = options.env ?? process.env;
  const java = await findJava(env);
  if (java === undefined) return undefined;
  const installed = findInstalled(env);
  return installed === undefined ? fetchZooKeeper(options) : { java, ...installed };
}

/** For tests: as `findZooKeeper`, but falls back on apt when run as root, and throws when all fails. */
export async function requireZooKeeper(options: FindOptions = {}): Promise<Installation> {
  const env = options.env ?? process.env;
  let cause: unknown;
  let found = await findZooKeeper(options).catch((error: unknown) => {
    cause = error;
    return undefined;
  });
  const apt = onPath("apt-get", env);
  if (found === undefined && apt !== undefined && process.getuid?.() === 0) {
    options.onProgress?.("Installing ZooKeeper with apt-get");
    const aptEnv = { ...env, DEBIAN_FRONTEND: "noninteractive" };
    await run(apt, ["update"], aptEnv);
    await run(
      apt,
      ["-o", "DPkg::Lock::Timeout=300", "install", "-y", "--no-install-recommends", "zookeeper"],
      aptEnv,
    );
    found = await findZooKeeper(options);
  }
  if (found !== undefined) return found;
  const message = "There is no ZooKeeper. Install Java with Maven or ZooKeeper, or set ZOOKEEPER_HOME.";
  throw new OperatingFault(message, { cause });
}

/** Maven's copy, fetched once into the user's cache. Undefined without Java or Maven. */
export async function fetchZooKeeper({
  env = process.env,
  onProgress,
}: FindOptions = {}): Promise<Installation | undefined> {
  const java = await findJava(env);
  if (java === undefined) return undefined;
  const folder = join(env.XDG_CACHE_HOME || join(homedir(), ".cache"), "millrace", `zookeeper-${VERSION}`);
  if (!existsSync(folder)) {
    const maven = onPath("mvn", env);
    if (maven === undefined) return undefined;
    onProgress?.(`Fetching ZooKeeper ${VERSION} with Maven`);
    await fetchInto(folder, maven, env);
  }
  return { java, classPath: join(folder, "*"), source: folder };
}

/** The folder appears whole or not at all, even when two processes fetch at once. */
async function fetchInto(folder: string, maven: string, env: NodeJS.ProcessEnv): Promise<void> {
  mkdirSync(dirname(folder), { recursive: true });
  const scratch = mkdtempSync(`${folder}-`);
  try {
    const pom = join(scratch, "pom.xml");
    writeFileSync(pom, pomText());
    await run(
      maven,
      ["-B", "-q", "-f", pom, "dependency:copy-dependencies", "-DexcludeGroupIds=ch.qos.logback"],
      env,
    );
    renameSync(join(scratch, "target", "dependency"), folder);
  } catch (error) {
    if (!existsSync(folder)) throw error;
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}

function pomText(): string {
  const coordinates = ([group, artifact, version]: string[]): string =>
    `<groupId>${group}</groupId><artifactId>${artifact}</artifactId><version>${version}</version>`;
  const dependencies = ARTIFACTS.map((artifact) => `<dependency>${coordinates(artifact)}</dependency>`).join(
    "",
  );
  const self = coordinates(["millrace", "zookeeper", "1"]);
  return `<project><modelVersion>4.0.0</modelVersion>${self}<dependencies>${dependencies}</dependencies></project>`;
}

function findInstalled(env: NodeJS.ProcessEnv): Omit<Installation, "java"> | undefined {
  const script = onPath("zkServer.sh", env) ?? onPath("zkServer", env);
  const homes = [env.ZOOKEEPER_HOME, script && dirname(dirname(realpathSync(script)))];
  const folders = homes.flatMap((home) => (home ? [join(home, "lib"), join(home, "libexec"), home] : []));
  const source = folders.find(holdsServerJar);
  if (source !== undefined) return { source, classPath: join(source, "*") };
  if (!existsSync(DEBIAN_JARS[0])) return undefined;
  return { source: DEBIAN_JARS[0], classPath: DEBIAN_JARS.join(delimiter) };
}

function holdsServerJar(folder: string): boolean {
  return existsSync(folder) && readdirSync(folder).some((name) => /^zookeeper-[\d.]+\.jar$/.test(name));
}

async function findJava(env: NodeJS.ProcessEnv): Promise<string | undefined> {
  const home = env.JAVA_HOME && join(env.JAVA_HOME, "bin", "java");
  const java = home && existsSync(home) ? home : onPath("java", env);
  if (java === undefined || process.platform !== "darwin") return java;
  // macOS has a `java` command even when it has no Java.
  return run(java, ["-version"], env).then(
    () => java,
    () => undefined,
  );
}

function onPath(command: string, env: NodeJS.ProcessEnv): string | undefined {
  const folders = (env.PATH ?? "").split(delimiter).filter(Boolean);
  return folders.map((folder) => join(folder, command)).find((file) => existsSync(file));
}

async function run(command: string, args: string[], env: NodeJS.ProcessEnv): Promise<void> {
  try {
    await promisify(execFile)(command, args, {
      env,
      timeout: INSTALL_TIMEOUT_MS,
      maxBuffer: 64 * 1024 * 1024,
    });
  } catch (cause) {
    const { stdout = "", stderr = "" }: { stdout?: string; stderr?: string } = Object(cause);
    const [reason] = `${stdout}\n${stderr}`.match(/^(.*ERROR|E:).*/m) ?? ["it gave no reason"];
    throw new OperatingFault(`${command} failed: ${reason}`, { cause });
  }
}
