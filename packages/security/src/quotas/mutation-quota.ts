import type { ClusterImage } from "@millrace/metadata";
import { MAX_INT } from "@millrace/runtime";
import type { Identity } from "../authorization/authorizer.ts";
import type { Meters } from "./meters.ts";
import { resolveQuota } from "./resolve-quota.ts";

export interface MutationQuotaOptions {
  readonly meters: Meters;
  readonly image: Pick<ClusterImage, "configs">;
  readonly identity: Identity;
  readonly burstMs: number;
  /** Old versions of a request cannot carry a refusal. They are let through, and their sender is made to wait. */
  readonly isStrict: boolean;
}

/** One request's use of controller_mutation_rate (KIP-599), which counts partitions created and deleted. */
export class MutationQuota {
  throttleTimeMs = 0;
  readonly #options: MutationQuotaOptions;

  constructor(options: MutationQuotaOptions) {
    this.#options = options;
  }

  /** A caller that is not in debt may make a change of any size, or a wide topic could never be created. */
  tryRecord(partitionCount: number): boolean {
    const { meters, image, identity, burstMs, isStrict } = this.#options;
    const quota = resolveQuota(image, "controller_mutation_rate", identity);
    if (quota === undefined) return true;
    const debtMs = (amount: number): number =>
      Math.min(
        Math.max(Math.ceil(meters.fill(quota.sharedBy, quota.limit / 1000, amount) - burstMs), 0),
        MAX_INT,
      );
    this.throttleTimeMs = debtMs(isStrict ? 0 : partitionCount);
    if (!isStrict) return true;
    if (this.throttleTimeMs > 0) return false;
    debtMs(partitionCount);
    return true;
  }
}
