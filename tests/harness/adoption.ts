import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { Role } from "@millrace/metadata";
import { releasePath } from "@millrace/runtime";
import { type Ensemble, requireZooKeeper, startZooKeeper } from "@millrace/zookeeper/server";
import {
  ChildProgram,
  freePorts,
  type JavaOptions,
  type JavaResult,
  type OldKafkaVersion,
  oldKafkaClasspath,
  startOldKafka,
} from "./java/index.ts";

export type Properties = Readonly<Record<string, string | number | boolean>>;

export interface Machine {
  /** From 1. */
  readonly number: number;
  readonly file: string;
  readonly logDirs: readonly string[];
  /** Two free host:port pairs, for listeners. */
  readonly addresses: readonly string[];
}

export interface AdoptionClusterOptions {
  /** What each server.properties has besides zookeeper.connect and log.dirs. */
  readonly properties: (machine: Machine) => Properties;
  readonly logDirs?: number;
  /** A JAAS file with the sections Server and Client, which switches on ZooKeeper's SASL. */
  readonly jaas?: string;
  readonly java?: JavaOptions;
}

const CHROOT = "/kafka";

async function startZooKeeperWith(dataDir: string, javaFlags: string | undefined): Promise<Ensemble> {
  const installation = await requireZooKeeper({});
  if (javaFlags === undefined) return startZooKeeper(installation, { dataDir });
  const java = join(dataDir, "java.sh");
  writeFileSync(java, `#!/bin/sh\nexec "${installation.java}" ${javaFlags} "$@"\n`, { mode: 0o755 });
  return startZooKeeper({ ...installation, java }, { dataDir });
}

/** Three machines' worth of settings and disks, and one ZooKeeper, on which Kafka and Millrace take turns. */
export class AdoptionCluster {
  readonly folder: string;
  readonly machines: readonly Machine[];
  readonly zooKeeperConnect: string;
  /** What Kafka and Millrace both find in their environment. */
  readonly env: Record<string, string>;
  /** The brokers of whichever system ran last, in the order of the machines. */
  brokers: ChildProgram[] = [];
  readonly #zooKeeper: Ensemble;
  readonly #java: JavaOptions;
  #services: ChildProgram[] = [];

  static async create(options: AdoptionClusterOptions): Promise<AdoptionCluster> {
    const folder = mkdtempSync(join(tmpdir(), "millrace-adoption-"));
    const jaasFile = join(folder, "jaas.conf");
    if (options.jaas !== undefined) writeFileSync(jaasFile, options.jaas);
    const login = options.jaas && `-Djava.security.auth.login.config=${jaasFile}`;
    const provider = "-Dzookeeper.authProvider.1=org.apache.zookeeper.server.auth.SASLAuthenticationProvider";
    // In its FIPS mode, which is the default, ZooKeeper 3.9 does not offer DIGEST-MD5.
    const zooKeeper = await startZooKeeperWith(
      folder,
      login && `${login} ${provider} -Dzookeeper.fips-mode=false`,
    );
    return new AdoptionCluster(options, folder, zooKeeper, await freePorts(6), login);
  }

  private constructor(
    options: AdoptionClusterOptions,
    folder: string,
    zooKeeper: Ensemble,
    ports: number[],
    login: string | undefined,
  ) {
    this.folder = folder;
    this.#zooKeeper = zooKeeper;
    this.zooKeeperConnect = zooKeeper.connect + CHROOT;
    this.env = login ? { KAFKA_OPTS: login } : {};
    this.#java = { ...options.java, jvmFlags: login ? [login] : [] };
    this.machines = [1, 2, 3].map((number) => ({
      number,
      file: join(folder, `server-${number}.properties`),
      logDirs: Array.from({ length: options.logDirs ?? 1 }, (_, disk) =>
        join(folder, `logs-${number}-${disk}`),
      ),
      addresses: ports.splice(0, 2).map((port) => `127.0.0.1:${port}`),
    }));
    for (const machine of this.machines) {
      const own = { "zookeeper.connect": this.zooKeeperConnect, "log.dirs": machine.logDirs.join() };
      const lines = Object.entries({ ...own, ...options.properties(machine) });
      writeFileSync(machine.file, lines.map(([name, value]) => `${name}=${value}\n`).join(""));
    }
  }

  bootstrap(listener = 0): string {
    return this.machines.map(({ addresses }) => addresses[listener]).join();
  }

  editFiles(edit: (text: string) => string): void {
    for (const { file } of this.machines) writeFileSync(file, edit(readFileSync(file, "utf8")));
  }

  async startKafka(version: OldKafkaVersion): Promise<void> {
    await oldKafkaClasspath(version);
    const starts = this.machines.map(async ({ file }, index) => {
      this.brokers[index] = await startOldKafka(version, file, this.#java);
    });
    for (const outcome of await Promise.allSettled(starts))
      if (outcome.status === "rejected") throw outcome.reason;
  }

  /** Runs the built `millrace` command. */
  command(...args: string[]): ChildProgram {
    const program = [releasePath("bin", "millrace.js"), ...args];
    return new ChildProgram(`millrace ${args.join(" ")}`, process.execPath, program, this.env);
  }

  /** Runs `millrace adopt` on all machines at once, and rejects unless each run succeeds. */
  adopt(...flags: string[]): Promise<JavaResult[]> {
    return Promise.all(this.machines.map(({ file }) => this.command("adopt", file, ...flags).finish()));
  }

  /** Starts a broker on each machine, and these other services on the first machines. */
  async startMillrace(...others: (readonly Role[])[]): Promise<void> {
    this.#services = this.machines.flatMap(({ file }, index) =>
      (others[index] ?? []).map((role) => this.command(role, file)),
    );
    this.brokers = this.machines.map(({ file }) => this.command("broker", file));
    await Promise.all([...this.brokers, ...this.#services].map((service) => service.waitFor(/\bStarted\b/)));
  }

  /** A clean stop of whichever system runs, however long it takes. The brokers go first. */
  async stop(): Promise<void> {
    for (const programs of [this.brokers, this.#services]) {
      for (const { pid } of programs.filter(({ running }) => running)) process.kill(pid, "SIGTERM");
      await Promise.all(programs.map(({ exited }) => exited));
    }
  }

  /** The end of what each server of the latest run has printed. */
  output(): string {
    return [...this.brokers, ...this.#services]
      .map((program) => program.failure("printed").message)
      .join("\n\n");
  }

  async destroy(): Promise<void> {
    await Promise.all([...this.brokers, ...this.#services].map((program) => program.kill()));
    await this.#zooKeeper.stop();
    rmSync(this.folder, { recursive: true, force: true });
  }
}
