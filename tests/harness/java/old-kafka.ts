import { readdir } from "node:fs/promises";
import { delimiter, join } from "node:path";
import { cachedFolder, fetchJars } from "../install/index.ts";
import { kafkaHome } from "./classpath.ts";
import type { JavaProcess } from "./process.ts";
import { type JavaOptions, startJava } from "./run.ts";

/** The first and the last line of releases that keep their metadata in ZooKeeper and can be adopted. */
export type OldKafkaVersion = "2.8.2" | "3.9.1";

const QUICK_START = ["-XX:+UnlockDiagnosticVMOptions", "-XX:-BytecodeVerificationRemote"];

const pom = (version: OldKafkaVersion): string => `<project>
  <modelVersion>4.0.0</modelVersion>
  <groupId>millrace</groupId>
  <artifactId>old-kafka</artifactId>
  <version>0</version>
  <dependencies>
    <dependency>
      <groupId>org.apache.kafka</groupId>
      <artifactId>kafka_2.13</artifactId>
      <version>${version}</version>
    </dependency>
    <dependency>
      <groupId>org.slf4j</groupId>
      <artifactId>slf4j-simple</artifactId>
      <version>1.7.36</version>
    </dependency>
  </dependencies>
</project>
`;

/** The broker, clients and tools of a Kafka that runs on ZooKeeper, fetched on first use. */
export async function oldKafkaClasspath(version: OldKafkaVersion): Promise<string> {
  const text = pom(version);
  const lib = join(await cachedFolder(`kafka-${version}`, [text], (into) => fetchJars(text, into)), "lib");
  // These would take the log away from slf4j-simple.
  const jars = (await readdir(lib)).filter((jar) => !/^(logback-|slf4j-(log4j12|reload4j))/.test(jar));
  return [...jars.sort().map((jar) => join(lib, jar)), join(await kafkaHome(), "lib", "launcher.jar")].join(
    delimiter,
  );
}

/** Starts one broker, and resolves when it serves. */
export async function startOldKafka(
  version: OldKafkaVersion,
  propertiesFile: string,
  options: JavaOptions = {},
): Promise<JavaProcess> {
  const jvmFlags = [
    ...(options.profile === "benchmark" ? ["-Xms1g", "-Xmx1g"] : QUICK_START),
    "-Dorg.slf4j.simpleLogger.log.kafka.server.KafkaServer=info",
    ...(options.jvmFlags ?? []),
  ];
  const classpath = await oldKafkaClasspath(version);
  const broker = await startJava("kafka.Kafka", [propertiesFile], { ...options, jvmFlags, classpath });
  await broker.waitFor(/\[KafkaServer id=\d+\] started/);
  return broker;
}
