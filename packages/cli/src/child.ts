/** The entry of a service's process under the launcher: `child.js ROLE ID`. */
import type { Role } from "@millrace/metadata";
import { invariant, type RunningService } from "@millrace/runtime";
import type { FromChild, ToChild } from "./cluster/child-messages.ts";
import type { StartedService } from "./cluster/runner.ts";
import { isRole, loadService } from "./cluster/service-loader.ts";
import { viewOf } from "./cluster/view.ts";

function serve(role: Role, id: number): void {
  const loading = loadService(role);
  let running: RunningService<StartedService> | undefined;

  function statusReply(requestId: number, topic: string | undefined): FromChild {
    if (running === undefined) return { requestId, status: undefined };
    const { service, healthPort } = running;
    return {
      requestId,
      status: { notReady: service.notReady(), healthPort, view: viewOf(service.image, role, id, topic) },
    };
  }

  async function start(args: readonly string[]): Promise<void> {
    running = await (await loading).main(args);
    // On Windows, Ctrl-C reaches every process of the console. The launcher stops the services in order.
    if (process.platform === "win32") process.removeAllListeners("SIGINT").on("SIGINT", () => undefined);
  }

  process.on("disconnect", () => process.exit(1));
  process.on("message", async (message: ToChild) => {
    if (message.kind === "status") process.send?.(statusReply(message.requestId, message.topic));
    else if (message.kind === "start") await start(message.args);
    else if (!process.emit("SIGTERM", "SIGTERM")) process.exit(0);
  });
}

const [role = "", id] = process.argv.slice(2);
invariant(isRole(role) && process.connected, "only the launcher starts this file");
serve(role, Number(id));
