import type { ClusterImage } from "@millrace/metadata";
import type { Port, Protocol } from "./network/port.ts";
import type { Surroundings } from "./surroundings.ts";

/** The parts of a gateway that are slow to load. Each is loaded when it is first needed. */
export class Parts {
  readonly #surroundings: Surroundings;

  constructor(surroundings: Surroundings) {
    this.#surroundings = surroundings;
  }

  get image(): ClusterImage {
    return this.#surroundings.link.image;
  }

  async http(_port: Port): Promise<Protocol> {
    return (await import("./rest/server.ts")).serveHttp(this.#surroundings);
  }

  async grpc(_port: Port): Promise<Protocol> {
    return (await import("./grpc/server.ts")).serveGrpc(this.#surroundings);
  }

  async close(): Promise<void> {}
}
