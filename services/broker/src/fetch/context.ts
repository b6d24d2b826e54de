import type { BrokerId, ClusterImage } from "@millrace/metadata";
import type { FetchRequest } from "@millrace/protocol";
import type { Host } from "@millrace/runtime";
import type { Caller } from "@millrace/security";
import type { Slice } from "@millrace/storage";
import type { ReplicaManager } from "../replication/replica-manager.ts";
import type { OpenSession } from "./sessions.ts";

/** One Fetch request, with the parts of the broker that serve it. */
export interface FetchContext {
  readonly broker: {
    readonly id: BrokerId;
    readonly host: Host;
    readonly image: ClusterImage;
    readonly replicas: ReplicaManager;
  };
  readonly caller: Caller;
  readonly origin: { readonly listener: string | undefined; readonly signal: AbortSignal };
  /** Each slice that goes into the reply is added here, to be released once it is sent. */
  readonly slices: Slice[];
  readonly request: FetchRequest;
  readonly version: number;
  readonly session: OpenSession;
  /** Whether the caller may read each topic, so that the authorizer is asked once. */
  readonly mayReadTopic: Map<string, boolean>;
}
