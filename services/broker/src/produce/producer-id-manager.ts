import type { ClusterLink } from "@millrace/membership";
import { firstProducerIdOf } from "@millrace/metadata";
import { ControllerService, RpcError } from "@millrace/rpc";
import type { Host } from "@millrace/runtime";

const TIMEOUT_MS = 3000;
/** The next block is fetched while this many ids are left, so that a controller's absence goes unnoticed. */
const LOW_COUNT = 500;

/** Hands out producer ids from blocks that the controller has reserved for this process. */
export class ProducerIdManager {
  readonly #link: ClusterLink;
  readonly #host: Host;
  readonly #blocks: { next: number; end: number }[] = [];
  #fetching: Promise<void> | undefined;

  constructor(link: ClusterLink, host: Host) {
    this.#link = link;
    this.#host = host;
  }

  /** Undefined when none is left and no controller gives more. */
  async next(): Promise<number | undefined> {
    if (this.#usableBlock() === undefined) await this.refill();
    const block = this.#usableBlock();
    if (block === undefined) return undefined;
    const id = block.next++;
    if (block.next >= block.end) this.#blocks.shift();
    if (this.#blocks.reduce((left, { next, end }) => left + end - next, 0) < LOW_COUNT) void this.refill();
    return id;
  }

  /** Never rejects. */
  refill(): Promise<void> {
    this.#fetching ??= this.#fetchBlock();
    return this.#fetching;
  }

  /** A restore voids the blocks that were reserved before it. */
  #usableBlock(): { next: number; end: number } | undefined {
    const firstId = firstProducerIdOf(this.#link.image);
    while ((this.#blocks[0]?.next ?? Infinity) < firstId) this.#blocks.shift();
    return this.#blocks[0];
  }

  async #fetchBlock(): Promise<void> {
    try {
      const { firstId, count } = await this.#link.callController(
        ControllerService.allocateProducerIds,
        {},
        TIMEOUT_MS,
      );
      this.#blocks.push({ next: firstId, end: firstId + count });
    } catch (error) {
      if (error instanceof RpcError) this.#host.logger.debug(`No producer ids yet: ${error.message}`);
      else this.#host.fatal(error);
    } finally {
      this.#fetching = undefined;
    }
  }
}
