import type { NodeStatus } from "./runner.ts";

/** Settings travel by message, so that a child loads while ZooKeeper starts, and `ps` shows no secret. */
export type ToChild =
  | { readonly kind: "start"; readonly args: readonly string[] }
  /** In place of SIGTERM, which on Windows ends a process at once. */
  | { readonly kind: "stop" }
  | { readonly kind: "status"; readonly requestId: number; readonly topic: string | undefined };

export interface FromChild {
  readonly requestId: number;
  readonly status: NodeStatus | undefined;
}
