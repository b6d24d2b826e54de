import { type ChildProcess, spawn } from "node:child_process";
import { closeSync, openSync, readFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { OperatingFault, reservePorts, sleep, systemClock } from "@millrace/runtime";
import type { Installation } from "./installation.ts";
import { claimPorts, LOOPBACK } from "./ports.ts";

const START_TIMEOUT_MS = 60_000;
const PROBE_TIMEOUT_MS = 500;
const PROBE_INTERVAL_MS = 25;
const JAVA_FLAGS = [
  // Enough for 100,000 partitions. The heap grows only as it must.
  "-Xmx1g",
  "-Xms16m",
  "-XX:+UseSerialGC",
  "-XX:TieredStopAtLevel=1",
  "-XX:-UsePerfData",
  "-XX:+ExitOnOutOfMemoryError",
  "-Dzookeeper.jmx.log4j.disable=true",
  "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn",
];

/**
 * Becomes the command, and leaves a subshell that reads from a pipe. The pipe closes when this
 * process ends in any way, or when the command does, and the subshell then kills its own group.
 */
const TIED_TO_PARENT = 'exec 3<&0; (read -r _ <&3; kill -KILL 0) & exec "$@" </dev/null 3<&-';

/** One Java process, which keeps its port and its data across restarts. */
export class ZooKeeperServer {
  readonly port: number;
  readonly folder: string;
  readonly #installation: Installation;
  readonly #peerPorts: readonly number[];
  readonly #exitListeners = new Set<() => void>();
  #running: { readonly child: ChildProcess; readonly exited: Promise<void> } | undefined;

  constructor(installation: Installation, folder: string, port: number, peerPorts: readonly number[] = []) {
    this.#peerPorts = peerPorts;
    this.#installation = installation;
    this.folder = folder;
    this.port = port;
  }

  /** Undefined while it is down. */
  get pid(): number | undefined {
    return this.#running?.child.pid;
  }

  /** Called each time the process ends, whatever ended it. */
  onExit(listener: () => void): void {
    this.#exitListeners.add(listener);
  }

  /** Resolves once it serves clients, which in an ensemble takes a quorum. */
  async start(): Promise<void> {
    // Otherwise another server on this port could be taken for this one.
    if (this.#running === undefined) await claimPorts([this.port]);
    if (this.#running === undefined) this.#spawn();
    const deadlineMs = systemClock.monotonicMs() + START_TIMEOUT_MS;
    while ((await this.mode()) === undefined) {
      if (this.#running === undefined) throw this.#failure("stopped while starting");
      if (systemClock.monotonicMs() > deadlineMs)
        throw this.#failure(`did not serve within ${START_TIMEOUT_MS} ms`);
      await sleep(systemClock, PROBE_INTERVAL_MS);
    }
  }

  /** SIGKILL. ZooKeeper syncs each write before it answers, so it needs no gentler stop. */
  async kill(): Promise<void> {
    this.#running?.child.kill("SIGKILL");
    await this.#running?.exited;
  }

  /** "standalone", "leader" or "follower", or undefined while it does not serve. */
  mode(): Promise<string | undefined> {
    return new Promise((resolve) => {
      let reply = "";
      const socket = connect(this.port, LOOPBACK, () => socket.write("srvr"));
      socket.setTimeout(PROBE_TIMEOUT_MS, () => socket.destroy());
      socket.on("data", (chunk) => {
        reply += chunk;
      });
      socket.on("error", () => socket.destroy());
      socket.on("close", () => resolve(/^Mode: (\w+)/m.exec(reply)?.[1]));
    });
  }

  get #logFile(): string {
    return join(this.folder, "zookeeper.log");
  }

  #spawn(): void {
    const { java, classPath } = this.#installation;
    const command = [
      java,
      ...JAVA_FLAGS,
      "-cp",
      classPath,
      "org.apache.zookeeper.server.quorum.QuorumPeerMain",
      "zoo.cfg",
    ];
    const log = openSync(this.#logFile, "w");
    const child = spawn("/bin/sh", ["-c", TIED_TO_PARENT, "zookeeper", ...command], {
      cwd: this.folder,
      detached: true,
      stdio: ["pipe", log, log],
    });
    closeSync(log);
    const exited = new Promise((resolve) => child.once("exit", resolve).on("error", resolve)).then(() => {
      child.stdin?.destroy();
      this.#running = undefined;
      for (const listener of this.#exitListeners) listener();
      return reservePorts([this.port, ...this.#peerPorts]);
    });
    this.#running = { child, exited };
  }

  #failure(what: string): Error {
    const [reason = ""] = readFileSync(this.#logFile, "utf8").match(/^\S*(Exception|Error)\b.*/m) ?? [];
    return new OperatingFault(
      `ZooKeeper on port ${this.port} ${what}. See ${this.#logFile}. ${reason}`.trim(),
    );
  }
}
