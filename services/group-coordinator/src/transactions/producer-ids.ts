import type { ClusterLink } from "@millrace/membership";
import { firstProducerIdOf } from "@millrace/metadata";
import { ControllerService, RpcError } from "@millrace/rpc";

const ALLOCATE_TIMEOUT_MS = 3000;

/** Hands out producer ids from blocks that the controller gives. */
export class ProducerIds {
  readonly #link: ClusterLink;
  #next = 0;
  #end = 0;
  #refilling: Promise<boolean> | undefined;

  constructor(link: ClusterLink) {
    this.#link = link;
  }

  /** Runs an operation that may need an id. If it found none, it runs once more with a new block. */
  async supply<Result>(operation: (take: () => number | undefined) => Promise<Result>): Promise<Result> {
    let lacksId = false;
    const take = (): number | undefined => {
      this.#next = Math.max(this.#next, firstProducerIdOf(this.#link.image));
      lacksId = this.#next >= this.#end;
      return lacksId ? undefined : this.#next++;
    };
    const result = await operation(take);
    return lacksId && (await this.#refill()) ? operation(take) : result;
  }

  /** Resolves with whether there are ids to take. */
  #refill(): Promise<boolean> {
    if (this.#next < this.#end) return Promise.resolve(true);
    this.#refilling ??= this.#allocate().finally(() => {
      this.#refilling = undefined;
    });
    return this.#refilling;
  }

  async #allocate(): Promise<boolean> {
    try {
      const block = await this.#link.callController(
        ControllerService.allocateProducerIds,
        {},
        ALLOCATE_TIMEOUT_MS,
      );
      this.#next = block.firstId;
      this.#end = block.firstId + block.count;
      return true;
    } catch (error) {
      if (error instanceof RpcError) return false;
      throw error;
    }
  }
}
