import { readFile } from "node:fs/promises";
import { delimiter, join } from "node:path";
import { cachedFolder, fetchJars } from "../../harness/install/index.ts";
import { kafkaHome } from "../../harness/java/classpath.ts";
import { JavaProcess } from "../../harness/java/process.ts";

const FLAGS = [
  "-XX:TieredStopAtLevel=1",
  "-XX:+UseSerialGC",
  "-Xmx384m",
  "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn",
];

async function connectHome(): Promise<string> {
  const pom = await readFile(new URL("pom.xml", import.meta.url), "utf8");
  return cachedFolder("connect", [pom], (folder) => fetchJars(pom, folder));
}

/** Starts Connect or MirrorMaker on jars of one release. It never outlives this process. */
export async function startConnect(mainClass: string, propertiesFile: string): Promise<JavaProcess> {
  const classpath = [join(await kafkaHome(), "lib", "launcher.jar"), join(await connectHome(), "lib", "*")];
  const command = [
    "-cp",
    classpath.join(delimiter),
    "ExitWithParent",
    String(process.pid),
    mainClass,
    propertiesFile,
  ];
  return new JavaProcess(mainClass, [...FLAGS, ...command]);
}
