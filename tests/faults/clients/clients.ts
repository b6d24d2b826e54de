import { appendFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { compileJava, type JavaProcess, type JavaProgram, startJava } from "../../harness/java/index.ts";
import { waitFor } from "../../harness/wait-for.ts";
import { History } from "../history/events.ts";

const PARTITIONS = 3;
const TIMESTAMPED_LOG = ["showDateTime=true", "dateTimeFormat=HH:mm:ss.SSS"].map(
  (flag) => `-Dorg.slf4j.simpleLogger.${flag}`,
);

export function compileClients(): Promise<JavaProgram> {
  const source = (name: string): URL => new URL(`${name}.java`, import.meta.url);
  return compileJava(source("Clients"), source("GroupMember"), source("Transactor"));
}

/** The Java clients, and all that they have been told. */
export class Clients {
  readonly history = new History(PARTITIONS);
  readonly #java: JavaProcess;
  readonly #folder: string;

  private constructor(java: JavaProcess, folder: string) {
    this.#java = java;
    this.#folder = folder;
  }

  static async start(bootstrap: string, folder: string): Promise<Clients> {
    const options = { logLevel: "info", jvmFlags: TIMESTAMPED_LOG } as const;
    return new Clients(
      await startJava(await compileClients(), [bootstrap, String(PARTITIONS)], options),
      folder,
    );
  }

  /** Waits until every partition has taken and given back a record that was written from now on. */
  awaitProgress(): Promise<void> {
    const sinceMs = Date.now();
    return waitFor(() => {
      this.#collect();
      if (!this.#java.running) throw this.#java.failure("ended early");
      const stalled = this.history.stalledSince(sinceMs);
      return stalled.length === 0 ? undefined : `no progress in ${stalled.join(", ")}`;
    });
  }

  /** Ends the load, and waits until every partition has been read whole. */
  async finish(): Promise<void> {
    this.#java.stdin.end();
    await waitFor(() =>
      this.#java.running ? "the readers have not reached the end of every partition" : undefined,
    );
    this.#collect();
    if ((await this.#java.exited).code !== 0) throw this.#java.failure("failed");
  }

  async kill(): Promise<void> {
    await this.#java.kill();
    this.#collect();
    writeFileSync(join(this.#folder, "clients.log"), this.#java.stderr);
  }

  #collect(): void {
    const lines = this.#java.stdout.slice(0, this.#java.stdout.lastIndexOf("\n") + 1);
    this.#java.stdout = this.#java.stdout.slice(lines.length);
    appendFileSync(join(this.#folder, "history.txt"), lines);
    this.history.add(lines);
  }
}
