import type { ClusterImage } from "@millrace/metadata";
import { reportLag } from "./lag-metrics.ts";
import type { Port, Protocol } from "./network/port.ts";
import type { JoinedGateway, Wiring } from "./wiring.ts";

/** The modules and the two servers are slow to load, so each is loaded when it is first needed. */
export class LazyLoader {
  readonly #gateway: JoinedGateway;
  readonly #stopReporting: () => void;
  #wiring: Promise<Wiring> | undefined;
  #isClosed = false;

  constructor(gateway: JoinedGateway) {
    this.#gateway = gateway;
    this.#stopReporting = reportLag(gateway.host, gateway.settings["gateway.lag.interval.ms"], () =>
      this.#loadModules(),
    );
  }

  get image(): ClusterImage {
    return this.#gateway.link.image;
  }

  async http(port: Port): Promise<Protocol> {
    const [{ serveHttp }, wiring] = await Promise.all([import("./rest/server.ts"), this.#loadModules()]);
    return serveHttp({ ...wiring, port });
  }

  async registry(port: Port): Promise<Protocol> {
    const [{ serveHttp }, wiring] = await Promise.all([import("./rest/server.ts"), this.#loadModules()]);
    return serveHttp({ ...wiring, port }, true);
  }

  async grpc(port: Port): Promise<Protocol> {
    const [{ serveGrpc }, wiring] = await Promise.all([import("./grpc/server.ts"), this.#loadModules()]);
    return serveGrpc({ ...wiring, port });
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    this.#stopReporting();
    await (await this.#wiring)?.close();
  }

  #loadModules(): Promise<Wiring> {
    const isLate = this.#isClosed;
    this.#wiring ??= import("./wiring.ts").then(async ({ wireModules }) => {
      const wiring = wireModules(this.#gateway);
      if (isLate) await wiring.close();
      return wiring;
    });
    return this.#wiring;
  }
}
