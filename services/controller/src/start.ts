import { joinCluster } from "@millrace/membership";
import { ClusterImage, followLogLevel } from "@millrace/metadata";
import type { Transport } from "@millrace/rpc";
import { advertisedRpcAddress, type Host, type Service, type Settings } from "@millrace/runtime";
import { createCallers } from "@millrace/security";
import type { SeenPosition, Store } from "@millrace/zookeeper";
import { firstAdminCredentials } from "./active/first-admin.ts";
import { ControllerElection } from "./controller-election.ts";
import { reportGauges } from "./gauges.ts";
import { controllerRoutes } from "./routes.ts";

export interface ControllerOptions {
  readonly host: Host;
  readonly settings: Settings;
  readonly transport: Transport;
  readonly store: Store;
}

export interface Controller extends Service {
  readonly rpcAddress: string;
  /** What it has published. Undefined on a standby. */
  readonly activeImage: ClusterImage | undefined;
}

/** Resolves once it listens and has reached ZooKeeper. It is ready once it is active, or a listed standby. */
export async function startController(options: ControllerOptions): Promise<Controller> {
  /** Run in reverse order. */
  const cleanups: (() => unknown)[] = [];
  const stop = async (): Promise<void> => {
    for (const cleanup of cleanups.splice(0).reverse()) await cleanup();
  };
  try {
    return await assemble(options, cleanups, stop);
  } catch (error) {
    await stop();
    throw error;
  }
}

async function assemble(
  options: ControllerOptions,
  cleanups: (() => unknown)[],
  stop: () => Promise<void>,
): Promise<Controller> {
  const { host, settings, transport, store } = options;
  let election: ControllerElection | undefined;
  const activeImage = (): ClusterImage | undefined => election?.active?.publisher.image;

  const firstAdmin = await firstAdminCredentials(settings, host.random);
  const callers = await createCallers({ host, settings, image: () => activeImage() ?? new ClusterImage() });
  cleanups.push(() => callers.close(), reportGauges(host, activeImage));
  const routes = controllerRoutes(host, callers, () => election?.active);
  const server = await transport.listen(settings["rpc.host"], settings["rpc.port"], routes);
  cleanups.push(() => server.close());
  const session = await store.connect();

  const rpcAddress = advertisedRpcAddress(settings, server.port);
  const self = { id: settings["broker.id"], rpcAddress };
  const member = { ...self, role: "controller", rack: "", endpoints: [], defaults: {} } as const;
  const seen = (): SeenPosition | undefined => election?.published;
  const { link, admitted, leave } = joinCluster({ host, store, transport, member, seen });
  admitted.catch((error: unknown) => host.fatal(error));
  const applyLogLevel = followLogLevel(host.logger, member);
  election = new ControllerElection({ ...options, firstAdmin, applyLogLevel, self, link });
  const running = election.run(session).catch((error: unknown) => host.fatal(error));
  cleanups.push(() => Promise.all([leave(), election?.stop(), running]));

  return {
    rpcAddress,
    get activeImage() {
      return activeImage();
    },
    notReady: () =>
      election?.active !== undefined || link.epoch !== -1
        ? undefined
        : "waiting for a controller to be elected",
    stop,
  };
}
