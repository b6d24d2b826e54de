import { randomUUID } from "node:crypto";
import { existsSync } from "node:fs";
import { rename, rm } from "node:fs/promises";
import { delimiter, join } from "node:path";
import { type JavaProgram, kafkaClasspath, kafkaHome } from "./classpath.ts";
import { JavaProcess, type JavaResult } from "./process.ts";

const PROFILES = {
  quick: ["-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-XX:-UsePerfData", "-Xmx384m"],
  // The flags of Kafka's start scripts.
  benchmark: [
    "-server",
    "-XX:+UseG1GC",
    "-XX:MaxGCPauseMillis=20",
    "-XX:InitiatingHeapOccupancyPercent=35",
    "-XX:+ExplicitGCInvokesConcurrent",
    "-XX:MaxInlineLevel=15",
    "-Xmx512m",
  ],
};

export interface JavaOptions {
  /** "quick", the default, starts fast and stays small. "benchmark" runs as Kafka's scripts would. */
  readonly profile?: keyof typeof PROFILES;
  /** These come last, so they override the profile's. */
  readonly jvmFlags?: readonly string[];
  /** Logs go to stderr. The default is "warn". */
  readonly logLevel?: "off" | "error" | "warn" | "info" | "debug";
  readonly env?: Record<string, string>;
  /** Takes the place of the current kafka-clients jar. */
  readonly clientJar?: string;
  /** Takes the place of all of the current Kafka's jars. */
  readonly classpath?: string;
  /** Gives it a session of its own. */
  readonly detached?: boolean;
}

export interface RunOptions extends JavaOptions {
  readonly input?: string | Uint8Array;
  /** The default is two minutes. */
  readonly timeoutMs?: number;
  /** Returns a non-zero exit code instead of throwing. */
  readonly mayFail?: boolean;
}

/** Starts a class of Kafka's (see `TOOLS`) or a compiled program. It never outlives this process. */
export async function startJava(
  main: string | JavaProgram,
  args: readonly string[] = [],
  options: JavaOptions = {},
): Promise<JavaProcess> {
  const mainClass = typeof main === "string" ? main : main.mainClass;
  const classpath = [
    options.clientJar ?? [],
    options.classpath ?? (await kafkaClasspath()),
    typeof main === "string" ? [] : main.classes,
  ]
    .flat()
    .join(delimiter);
  const flags = [
    ...PROFILES[options.profile ?? "quick"],
    "-Djava.awt.headless=true",
    "-Dfile.encoding=UTF-8",
    `-Dorg.slf4j.simpleLogger.defaultLogLevel=${options.logLevel ?? "warn"}`,
    ...(options.jvmFlags ?? []),
  ];
  return new JavaProcess(
    mainClass,
    [...flags, "-cp", classpath, "ExitWithParent", String(process.pid), mainClass, ...args],
    options.env,
    options.detached,
  );
}

/** Runs to the end. A tool's first good run leaves a class-data archive, from which later runs start sooner. */
export async function runJava(
  main: string | JavaProgram,
  args: readonly string[] = [],
  options: RunOptions = {},
): Promise<JavaResult> {
  if (typeof main !== "string" || options.profile === "benchmark") return runToEnd(main, args, options);
  const withFlag = (flag: string): RunOptions => ({
    ...options,
    jvmFlags: [flag, "-Xlog:disable", ...(options.jvmFlags ?? [])],
  });
  const archive = join(await kafkaHome(), `${main}.jsa`);
  if (existsSync(archive)) return runToEnd(main, args, withFlag(`-XX:SharedArchiveFile=${archive}`));

  const partial = `${archive}.${randomUUID()}`;
  try {
    const result = await runToEnd(main, args, withFlag(`-XX:ArchiveClassesAtExit=${partial}`));
    if (result.code === 0 && existsSync(partial)) await rename(partial, archive);
    return result;
  } finally {
    await rm(partial, { force: true });
  }
}

async function runToEnd(
  main: string | JavaProgram,
  args: readonly string[],
  options: RunOptions,
): Promise<JavaResult> {
  const { timeoutMs = 120_000 } = options;
  const java = await startJava(main, args, options);
  java.stdin.end(options.input);
  let timedOut = false;
  const timer = setTimeout(() => {
    timedOut = true;
    void java.kill();
  }, timeoutMs);
  const result = await java.exited;
  clearTimeout(timer);
  if (timedOut) throw java.failure(`did not end within ${timeoutMs} ms`);
  if (result.code !== 0 && !options.mayFail) throw java.failure(`ended with code ${result.code}`);
  return result;
}
