import type { ClusterImage } from "@millrace/metadata";
import type { Core } from "./core/core.ts";
import { reportLag } from "./lag-metrics.ts";
import type { Port, Protocol } from "./network/port.ts";
import type { Surroundings } from "./surroundings.ts";

/** The parts of a gateway that are slow to load. Each is loaded when it is first needed. */
export class Parts {
  readonly #around: Surroundings;
  readonly #stopReporting: () => void;
  #core: Promise<Core> | undefined;
  #isClosed = false;

  constructor(around: Surroundings) {
    this.#around = around;
    this.#stopReporting = reportLag(around.host, around.settings["gateway.lag.interval.ms"], async () => {
      const [{ surveyLag }, core] = await Promise.all([
        import("./core/admin/lag-survey.ts"),
        this.#loadCore(),
      ]);
      return surveyLag(core);
    });
  }

  get image(): ClusterImage {
    return this.#around.link.image;
  }

  async http(port: Port): Promise<Protocol> {
    const [{ serveHttp }, core] = await Promise.all([import("./rest/server.ts"), this.#loadCore()]);
    return serveHttp({ ...this.#around, core, port });
  }

  async grpc(port: Port): Promise<Protocol> {
    const [{ serveGrpc }, core] = await Promise.all([import("./grpc/server.ts"), this.#loadCore()]);
    return serveGrpc({ ...this.#around, core, port });
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    this.#stopReporting();
    await (await this.#core)?.close();
  }

  #loadCore(): Promise<Core> {
    const isLate = this.#isClosed;
    this.#core ??= import("./core/core.ts").then(async ({ Core }) => {
      const core = new Core(this.#around);
      if (isLate) await core.close();
      return core;
    });
    return this.#core;
  }
}
