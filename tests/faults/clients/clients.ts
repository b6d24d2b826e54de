import { appendFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import {
  compileJava,
  type JavaProcess,
  type JavaProgram,
  oldClientJar,
  startJava,
} from "../../harness/java/index.ts";
import { waitFor } from "../../harness/wait-for.ts";
import { History } from "../history/events.ts";

const PARTITIONS = 3;
const TIMESTAMPED_LOG = ["showDateTime=true", "dateTimeFormat=HH:mm:ss.SSS"].map(
  (flag) => `-Dorg.slf4j.simpleLogger.${flag}`,
);

/** Fetches and compiles all that the clients need. The run itself has no network. */
export async function compileClients(): Promise<JavaProgram> {
  await oldClientJar();
  const source = (name: string): URL => new URL(`${name}.java`, import.meta.url);
  return compileJava(source("Clients"), source("GroupMember"), source("Transactor"), source("QueueWorkers"));
}

/** The Java clients, and all that they have been told. */
export class Clients {
  readonly history = new History(PARTITIONS);
  readonly #java: JavaProcess;
  /** The transactor of version 1, on an older library. */
  #oldJava: JavaProcess | undefined;
  readonly #folder: string;

  private constructor(java: JavaProcess, folder: string) {
    this.#java = java;
    this.#folder = folder;
  }

  static async start(bootstrap: string, folder: string): Promise<Clients> {
    const options = { logLevel: "info", jvmFlags: TIMESTAMPED_LOG } as const;
    const program = await compileClients();
    const args = [bootstrap, String(PARTITIONS)];
    const clients = new Clients(await startJava(program, args, options), folder);
    // Any sooner, its first record would create a topic with the default settings.
    await clients.#waitWhileRunning(() =>
      clients.history.acked.length > 0 ? undefined : "no record is written",
    );
    const oldOptions = { ...options, clientJar: await oldClientJar() };
    clients.#oldJava = await startJava({ ...program, mainClass: "Transactor" }, args, oldOptions);
    return clients;
  }

  /** Waits until every partition has taken and given back a record that was written from now on. */
  awaitProgress(): Promise<void> {
    const sinceMs = Date.now();
    return this.#waitWhileRunning(() => {
      const stalled = [this.history, this.history.queue].flatMap((each) => each.stalledSince(sinceMs));
      return stalled.length === 0 ? undefined : `no progress in ${stalled.join(", ")}`;
    });
  }

  /** Ends the load, and waits until every partition has been read whole. */
  async finish(): Promise<void> {
    if (this.#oldJava !== undefined)
      await this.#end(this.#oldJava, "the older client has not ended its transaction");
    await this.#end(this.#java, "the readers have not reached the end of every partition");
  }

  async kill(): Promise<void> {
    await Promise.all(this.#processes.map((java) => java.kill()));
    this.#collect();
    writeFileSync(join(this.#folder, "clients.log"), this.#processes.map(({ stderr }) => stderr).join("\n"));
  }

  get #processes(): JavaProcess[] {
    return this.#oldJava === undefined ? [this.#java] : [this.#java, this.#oldJava];
  }

  #waitWhileRunning(obstacle: () => string | undefined): Promise<void> {
    return waitFor(() => {
      this.#collect();
      for (const java of this.#processes) if (!java.running) throw java.failure("ended early");
      return obstacle();
    });
  }

  async #end(java: JavaProcess, obstacle: string): Promise<void> {
    java.stdin.end();
    await waitFor(() => (java.running ? obstacle : undefined));
    this.#collect();
    if ((await java.exited).code !== 0) throw java.failure("failed");
  }

  #collect(): void {
    for (const java of this.#processes) {
      const lines = java.stdout.slice(0, java.stdout.lastIndexOf("\n") + 1);
      java.stdout = java.stdout.slice(lines.length);
      appendFileSync(join(this.#folder, "history.txt"), lines);
      this.history.add(lines);
    }
  }
}
