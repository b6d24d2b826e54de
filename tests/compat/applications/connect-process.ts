import { readFile, writeFile } from "node:fs/promises";
import { delimiter, join } from "node:path";
import { cachedFolder } from "../../harness/java/cache.ts";
import { kafkaHome } from "../../harness/java/classpath.ts";
import { ensureDebianPackage, runCommand } from "../../harness/java/debian.ts";
import { JavaProcess } from "../../harness/java/process.ts";

const FLAGS = [
  "-XX:TieredStopAtLevel=1",
  "-XX:+UseSerialGC",
  "-Xmx384m",
  "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn",
];

async function connectHome(): Promise<string> {
  const pom = await readFile(new URL("pom.xml", import.meta.url), "utf8");
  return cachedFolder("connect", [pom], async (folder) => {
    await ensureDebianPackage("maven", "mvn");
    await writeFile(join(folder, "pom.xml"), pom);
    await runCommand("mvn", ["-B", "-q", "dependency:copy-dependencies", "-DoutputDirectory=lib"], folder);
  });
}

/** Starts Connect or MirrorMaker on jars of one release. It never outlives this process. */
export async function startConnect(mainClass: string, propertiesFile: string): Promise<JavaProcess> {
  const classpath = [join(await kafkaHome(), "lib", "tethered.jar"), join(await connectHome(), "lib", "*")];
  const command = [
    "-cp",
    classpath.join(delimiter),
    "Tethered",
    String(process.pid),
    mainClass,
    propertiesFile,
  ];
  return new JavaProcess(mainClass, [...FLAGS, ...command]);
}
