import {
  ANY_VERSION,
  CONTROLLER_EPOCH_PATH,
  isStoreError,
  type Op,
  retrying,
  type Session,
  splitIntoMultis,
  WRITE_COUNTER_PATH,
} from "@millrace/zookeeper";

const COUNTER_OP_INDEX = 1;
/** ZooKeeper keeps its last 500 transactions in its heap, whatever their size. */
const MULTI_BYTES = 128 * 1024;

/** Writes for one controller epoch. Any rejection is a StoreError, after which the controller must resign. */
export class FencedWriter {
  readonly #session: Session;
  readonly #fence: Op;
  #counterVersion = 0;

  constructor(session: Session, epochVersion: number) {
    this.#session = session;
    this.#fence = { type: "check", path: CONTROLLER_EPOCH_PATH, version: epochVersion };
  }

  /** Starts the counter again, so that its version never overflows. */
  async begin(): Promise<void> {
    const path = WRITE_COUNTER_PATH;
    await retrying(() =>
      this.#session.multi([
        this.#fence,
        { type: "remove", path, version: ANY_VERSION },
        { type: "create", path, data: "" },
      ]),
    );
  }

  /** Shows that no later controller has been elected. */
  verify(): Promise<void> {
    return retrying(() => this.#session.multi([this.#fence]));
  }

  async write(ops: readonly Op[]): Promise<void> {
    for (const multi of splitIntoMultis(ops, MULTI_BYTES)) await this.#writeOnce(multi);
  }

  /** Repeating a multi reads its outcome back: the counter refuses it exactly if it was applied before. */
  async #writeOnce(ops: readonly Op[]): Promise<void> {
    const count: Op = { type: "set", path: WRITE_COUNTER_PATH, data: "", version: this.#counterVersion };
    let attempts = 0;
    try {
      await retrying(() => {
        attempts++;
        return this.#session.multi([this.#fence, count, ...ops]);
      });
    } catch (error) {
      const wasApplied =
        attempts > 1 && isStoreError(error, "bad-version") && error.opIndex === COUNTER_OP_INDEX;
      if (!wasApplied) throw error;
    }
    this.#counterVersion++;
  }
}
