import type { ClusterLink } from "@millrace/membership";
import type { BrokerId } from "@millrace/metadata";
import { ErrorCode } from "@millrace/protocol";
import { ControllerService, RpcError } from "@millrace/rpc";

const TIMEOUT_MS = 2000;

/** Lets a leader make sure that it has not been replaced without hearing of it. */
export class MetadataBarrier {
  readonly #link: ClusterLink;
  readonly #brokerId: BrokerId;
  #last: Promise<unknown> = Promise.resolve();
  #next: Promise<boolean> | undefined;

  constructor(link: ClusterLink, brokerId: BrokerId) {
    this.#link = link;
    this.#brokerId = brokerId;
  }

  /**
   * Resolves with whether the broker now has all the metadata that was stored before this call.
   * Callers share their questions, so the controller gets one at a time.
   */
  catchUp(): Promise<boolean> {
    this.#next ??= this.#last.then(() => {
      this.#next = undefined;
      return this.#ask();
    });
    this.#last = this.#next;
    return this.#next;
  }

  /** An empty report changes nothing, and the controller answers it only after ZooKeeper has confirmed its epoch. */
  async #ask(): Promise<boolean> {
    const link = this.#link;
    const report = {
      brokerId: this.#brokerId,
      brokerEpoch: link.epoch,
      lostData: [],
      offline: [],
      incompleteLeaders: [],
    };
    try {
      const { errorCode, position } = await link.callController(
        ControllerService.reportReplicaFaults,
        report,
        TIMEOUT_MS,
      );
      return errorCode === ErrorCode.NONE && position !== null && (await link.reached(position, TIMEOUT_MS));
    } catch (error) {
      if (error instanceof RpcError) return false;
      throw error;
    }
  }
}
