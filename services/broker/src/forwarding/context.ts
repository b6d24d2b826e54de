import type { ClusterLink } from "@millrace/membership";
import type { BrokerId, ClusterImage } from "@millrace/metadata";
import type { Host } from "@millrace/runtime";
import type { Caller } from "@millrace/security";
import type { CoordinatorClient } from "./coordinator-client.ts";

/** What forwarding needs to know of the broker and of the request. */
export interface ForwardingContext {
  readonly broker: {
    readonly id: BrokerId;
    readonly host: Host;
    readonly link: ClusterLink;
    readonly image: ClusterImage;
    readonly coordinators: CoordinatorClient;
    readonly replicas: { whenOpened(): Promise<void> };
  };
  readonly caller: Caller;
  readonly origin: {
    readonly listener: string | undefined;
    readonly expiresAtMs?: number;
    readonly signal: AbortSignal;
    throttle(delayMs: number): void;
  };
}
