import { ConditionVariable, unlessAborted } from "@millrace/runtime/concurrency";
import { MAX_DELAY_MS, sleep } from "../abort.ts";
import { decodeWith, prepareFor } from "../consume/records.ts";
import { checkWhole, invalid, MillraceError } from "../errors.ts";
import type * as Api from "../generated/api.ts";
import { orString } from "../serializers.ts";
import type { Connection } from "../wire/connection.ts";
import { ReconnectPolicy } from "../wire/reconnect-policy.ts";
import { methodOf } from "../wire/schema.ts";
import { isLostGateway } from "../wire/status.ts";
import { JobLock, mayPass } from "./job-lock.ts";
import { ReceiptSender } from "./receipt-sender.ts";
import { RejectJobError } from "./reject-job-error.ts";
import type { JobHandler, JobPosition, Worker, WorkerOptions } from "./types.ts";

const MAX_CONCURRENCY = 1000;
/** A cancelled call could leave jobs locked, so `close` waits for the last one. That is why it is short. */
const WAIT_MS = 1000;
const CLUSTER_RETRY_MS = 1000;

function logError(error: unknown, job: JobPosition | undefined): void {
  const subject = job
    ? `The job at offset ${job.offset} of ${job.topic}-${job.partition}`
    : "Asking for jobs";
  console.error("%s failed:", subject, error);
}

/** Asks for as many jobs as it has free places, so that none waits here while another worker is idle. */
export class QueueWorker<Value, Key> implements Worker {
  readonly done: Promise<void>;
  readonly #method = methodOf<Api.ReceiveRequest, Api.ReceiveResponse>("QueueService", "Receive");
  readonly #connection: Connection;
  readonly #options: WorkerOptions<Value, Key>;
  readonly #handler: JobHandler<Value, Key>;
  readonly #concurrency: number;
  readonly #jobTimeoutMs: number;
  readonly #drainTimeoutMs: number;
  readonly #sender: ReceiptSender;
  readonly #closing = new AbortController();
  readonly #changed = new ConditionVariable();
  /** Each job's controller, until it is acknowledged. */
  readonly #running = new Set<AbortController>();
  readonly #ended: Promise<{ error: unknown } | undefined>;

  constructor(
    connection: Connection,
    options: WorkerOptions<Value, Key>,
    handler: JobHandler<Value, Key>,
    onEnd: () => void,
  ) {
    const { queue, topics, concurrency = 1, jobTimeoutMs = 3_600_000, drainTimeoutMs = 30_000 } = options;
    this.#method.check({ queue, topics });
    if (!queue) throw invalid("queue", "give its name.");
    if (!topics?.length) throw invalid("topics", "give at least one.");
    if (typeof handler !== "function") throw invalid("handler", "give a function that does a job.");
    this.#concurrency = checkWhole(concurrency, "concurrency", 1, MAX_CONCURRENCY);
    this.#jobTimeoutMs = checkWhole(jobTimeoutMs, "jobTimeoutMs", 1, MAX_DELAY_MS);
    this.#drainTimeoutMs = checkWhole(drainTimeoutMs, "drainTimeoutMs", 0, MAX_DELAY_MS);
    this.#connection = connection;
    this.#options = options;
    this.#handler = handler;
    this.#sender = new ReceiptSender(connection, queue);
    this.#ended = this.#run().finally(onEnd);
    this.done = this.#ended.then((failure) => {
      if (failure) throw failure.error;
    });
  }

  async close(): Promise<void> {
    this.#closing.abort();
    this.#changed.notifyAll();
    await this.#ended;
  }

  async #run(): Promise<{ error: unknown } | undefined> {
    const failure = await this.#receiveUntilClosed().then(
      () => undefined,
      (error: unknown) => (this.#closing.signal.aborted ? undefined : { error }),
    );
    const timer = setTimeout(() => {
      const reason = new MillraceError("CANCELLED", "The worker has closed, and drainTimeoutMs has passed.");
      for (const controller of this.#running) controller.abort(reason);
    }, this.#drainTimeoutMs);
    while (this.#running.size > 0) await this.#changed.wait();
    clearTimeout(timer);
    return failure;
  }

  async #receiveUntilClosed(): Promise<void> {
    const { queue, topics } = this.#options;
    const { signal } = this.#closing;
    const reconnect = new ReconnectPolicy(this.#connection, signal);
    while (!signal.aborted) {
      const maxJobs = this.#concurrency - this.#running.size;
      if (maxJobs === 0) {
        await this.#changed.wait();
        continue;
      }
      try {
        await reconnect.open();
        const request = { queue, topics, maxJobs, waitMs: WAIT_MS };
        const { jobs, lockMs } = await this.#connection.call(this.#method, request, { isChange: false });
        reconnect.onResponse();
        for (const job of jobs) if (job.record) void this.#work(job, job.record, lockMs);
      } catch (error) {
        if (error instanceof MillraceError && mayPass(error) && !isLostGateway(error)) {
          reconnect.onResponse();
          this.#report(error, undefined);
          await sleep(CLUSTER_RETRY_MS, signal);
        } else await reconnect.backOffOrThrow(error);
      }
    }
  }

  async #work({ receipt, deliveryCount }: Api.Job, record: Api.Record, lockMs: number): Promise<void> {
    const [keys, values] = [orString(this.#options.keySerializer), orString(this.#options.valueSerializer)];
    const position = {
      topic: record.topic,
      partition: record.partition,
      offset: record.offset,
      deliveryCount,
    };
    const controller = new AbortController();
    const { signal } = controller;
    this.#running.add(controller);
    const lock = new JobLock(this.#sender, receipt, lockMs, (error) => controller.abort(error));
    const timer = setTimeout(() => {
      const message = `The job has run for jobTimeoutMs, which is ${this.#jobTimeoutMs}.`;
      controller.abort(new MillraceError("DEADLINE_EXCEEDED", message));
    }, this.#jobTimeoutMs);
    let outcome: Api.JobOutcome = "accept";
    try {
      const preparing = prepareFor(record, keys, values);
      if (preparing) await unlessAborted(preparing, signal);
      const decoded = decodeWith(record, keys, values);
      await unlessAborted(Promise.resolve(this.#handler({ ...decoded, deliveryCount, signal })), signal);
    } catch (error) {
      outcome = error instanceof RejectJobError ? "reject" : "release";
      this.#report(error, position);
    }
    clearTimeout(timer);
    const unconfirmed = await lock.acknowledge(outcome);
    if (unconfirmed) this.#report(unconfirmed, position);
    this.#running.delete(controller);
    this.#changed.notifyAll();
  }

  #report(error: unknown, job: JobPosition | undefined): void {
    try {
      (this.#options.onError ?? logError)(error, job);
    } catch (thrown) {
      // The job must still be acknowledged.
      logError(thrown, job);
    }
  }
}
