import { ErrorCode } from "@millrace/protocol";
import { MutationQuota } from "@millrace/security";
import { clusterSetting } from "../state/cluster-settings.ts";
import type { ClusterState } from "../state/cluster-state.ts";
import { type AdminContext, type Outcome, refuse } from "./context.ts";

/** Holds one request to its caller's controller_mutation_rate. */
export class MutationLimit {
  readonly #context: AdminContext;
  readonly #quota: MutationQuota;

  /** `isStrict` is whether the request's version knows THROTTLING_QUOTA_EXCEEDED. */
  constructor(state: ClusterState, context: AdminContext, isStrict: boolean) {
    const burstSeconds =
      clusterSetting(state, "controller.quota.window.num") *
      clusterSetting(state, "controller.quota.window.size.seconds");
    this.#context = context;
    this.#quota = new MutationQuota({
      meters: context.mutationMeters,
      image: state,
      identity: context.caller,
      burstMs: burstSeconds * 1000,
      isStrict,
    });
  }

  get throttleTimeMs(): number {
    return this.#quota.throttleTimeMs;
  }

  /** Counts the partitions that are about to be created or deleted, or gives the refusal. */
  charge(partitionCount: number): Outcome | undefined {
    if (this.#quota.tryRecord(partitionCount)) return undefined;
    this.#context.metrics.counter("millrace_controller_throttled_mutations_total").add();
    return refuse(
      ErrorCode.THROTTLING_QUOTA_EXCEEDED,
      `You are over your controller_mutation_rate. Try again in ${this.throttleTimeMs} ms.`,
    );
  }
}
