import { setTimeout } from "node:timers/promises";
import { Client, MillraceError } from "@millrace/client";
import { waitFor } from "../../harness/wait-for.ts";
import { type ConditionalWrite, conditionalViolations } from "../history/conditional-writes.ts";

const TOPIC = "conditional";
const PAUSE_MS = 40;
/** The first writer's tries end while a fault lasts, and the gateway retries the second's through it. */
const TIMEOUTS_MS = [500, 15_000];

/** Two writers that race for one partition's end, through the gateway. */
export class ConditionalWriters {
  readonly writes: ConditionalWrite[] = [];
  readonly #client: Client;
  #running: Promise<unknown> = Promise.resolve();
  #isWriting = true;

  constructor(gateway: string) {
    this.#client = new Client({ gateway });
  }

  async start(): Promise<void> {
    await this.#client.admin.createTopic({ topic: TOPIC, partitionCount: 1, replicationFactor: 3 });
    this.#running = Promise.all(TIMEOUTS_MS.map((timeoutMs, writer) => this.#write(writer, timeoutMs)));
  }

  awaitProgress(): Promise<void> {
    const from = this.writes.length;
    const hasWritten = (): boolean => this.writes.slice(from).some(({ outcome }) => outcome === "written");
    return waitFor(() => (hasWritten() ? undefined : "no write at an expected offset has succeeded"));
  }

  /** Ends the load, and gives what is wrong with the log. */
  async finish(): Promise<string[]> {
    this.#isWriting = false;
    await this.#running;
    const stored: string[] = [];
    for await (const { value } of this.#client.read({ topic: TOPIC })) stored.push(String(value));
    await this.#client.close();
    return conditionalViolations(this.writes, stored);
  }

  async #write(writer: number, timeoutMs: number): Promise<void> {
    const producer = this.#client.producer({ topic: TOPIC, timeoutMs });
    for (let count = 0, expectedOffset = 0; this.#isWriting; count++) {
      const value = `${writer}-${count}`;
      try {
        await producer.sendAtOffset([{ value }], { expectedOffset });
        this.writes.push({ value, expectedOffset: expectedOffset++, outcome: "written" });
      } catch (error) {
        if (!(error instanceof MillraceError)) throw error;
        const { endOffset, outcomeUnknown } = error;
        const outcome = endOffset !== undefined ? "conflict" : outcomeUnknown ? "unknown" : "failed";
        this.writes.push({ value, expectedOffset, outcome, endOffset });
        expectedOffset = endOffset ?? expectedOffset;
        if (outcome === "conflict") continue;
      }
      await setTimeout(PAUSE_MS);
    }
  }
}
