import { readdir, readFile, rm } from "node:fs/promises";
import { basename, delimiter, join } from "node:path";
import { fileURLToPath } from "node:url";
import { cachedFolder, ensureDebianPackage, fetchJars, runCommand } from "../install/index.ts";

const POM = new URL("pom.xml", import.meta.url);
const LAUNCHER = new URL("ExitWithParent.java", import.meta.url);
const QUICK_JAVAC = ["-J-XX:TieredStopAtLevel=1", "-J-XX:+UseSerialGC", "-proc:none", "-encoding", "UTF-8"];

/** The folder of Kafka's jars, fetched on first use. */
export async function kafkaHome(): Promise<string> {
  await ensureDebianPackage("default-jdk-headless", "javac");
  const [pom, launcher] = await Promise.all([readFile(POM, "utf8"), readFile(LAUNCHER, "utf8")]);
  return cachedFolder("kafka", [pom, launcher], async (folder) => {
    await fetchJars(pom, folder);
    // A class-data archive takes classes only from jars.
    await runCommand(
      "javac",
      [...QUICK_JAVAC, "--release", "17", "-d", "classes", fileURLToPath(LAUNCHER)],
      folder,
    );
    await runCommand("jar", ["cf", "lib/launcher.jar", "-C", "classes", "."], folder);
    await rm(join(folder, "classes"), { recursive: true });
  });
}

/** Kafka's broker, clients, tools and Streams. */
export async function kafkaClasspath(): Promise<string> {
  const lib = join(await kafkaHome(), "lib");
  return (await readdir(lib))
    .sort()
    .map((jar) => join(lib, jar))
    .join(delimiter);
}

export interface JavaProgram {
  readonly mainClass: string;
  readonly classes: string;
}

/** Compiles sources with no package against Kafka's jars, once for each content. The first is the main class. */
export async function compileJava(main: URL | string, ...others: (URL | string)[]): Promise<JavaProgram> {
  const toPath = (source: URL | string): string => (source instanceof URL ? fileURLToPath(source) : source);
  const paths = [main, ...others].map(toPath);
  const mainClass = basename(toPath(main), ".java");
  const classpath = await kafkaClasspath();
  const sources = await Promise.all(paths.map((path) => readFile(path, "utf8")));
  const classes = await cachedFolder(mainClass, [classpath, ...sources], (folder) =>
    runCommand("javac", [...QUICK_JAVAC, "-cp", classpath, "-d", folder, ...paths]),
  );
  return { mainClass, classes };
}
