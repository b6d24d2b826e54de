import type { ClusterImage, MetadataDelta, Position } from "@millrace/metadata";
import type { Channels, Unary } from "@millrace/rpc";
import type { ZooKeeperStatus } from "./zookeeper-status.ts";

/** A service's membership of the cluster. It outlives sessions and controllers. */
export interface ClusterLink {
  readonly image: ClusterImage;
  readonly channels: Channels;
  /** The epoch under which the controller last admitted this service, or -1 before the first time. */
  readonly epoch: number;
  /** Whether the metadata stream is open and has given its snapshot. */
  readonly isCurrent: boolean;
  readonly zooKeeper: ZooKeeperStatus;
  /** Listeners run in order, after the image has changed. Returns a function that removes the listener. */
  onDelta(listener: (delta: MetadataDelta) => void): () => void;
  /** Resolves with whether the image reached the position in time. */
  reached(position: Position, timeoutMs: number): Promise<boolean>;
  /** Waits for an active controller and calls it once, all within the timeout. Rejects with an RpcError. */
  callController<Request, Response>(
    method: Unary<Request, Response>,
    request: Request,
    timeoutMs: number,
  ): Promise<Response>;
}
