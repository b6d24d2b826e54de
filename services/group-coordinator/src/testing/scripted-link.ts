import { type ClusterLink, ZooKeeperStatus } from "@millrace/membership";
import { ClusterImage, hasReached, type MetadataDelta, type Position } from "@millrace/metadata";
import { Channels, type Transport, type Unary } from "@millrace/rpc";

const CONTROLLER_ADDRESS = "controller:1";

/** A link whose deltas come from a test. */
export class ScriptedLink implements ClusterLink {
  readonly image = new ClusterImage();
  readonly channels: Channels;
  readonly zooKeeper = new ZooKeeperStatus();
  readonly epoch = 1;
  /** A link that is not current misses what is delivered. */
  isCurrent = true;
  readonly #listeners = new Set<(delta: MetadataDelta) => void>();

  constructor(transport: Transport) {
    this.channels = new Channels(transport);
  }

  deliver(delta: MetadataDelta): void {
    if (!this.isCurrent) return;
    this.image.apply(delta);
    for (const listener of this.#listeners) listener(delta);
  }

  onDelta(listener: (delta: MetadataDelta) => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  async reached(position: Position): Promise<boolean> {
    return hasReached(this.image.position, position);
  }

  callController<Request, Response>(
    method: Unary<Request, Response>,
    request: Request,
    timeoutMs: number,
  ): Promise<Response> {
    return this.channels.to(CONTROLLER_ADDRESS).call(method, request, timeoutMs);
  }
}
