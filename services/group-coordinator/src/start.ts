import { joinCluster, type Membership } from "@millrace/membership";
import { ClusterImage, GROUP_SETTING_NAMES } from "@millrace/metadata";
import type { Transport } from "@millrace/rpc";
import { advertisedRpcAddress, type Host, type Service, type Settings } from "@millrace/runtime";
import { createCallers } from "@millrace/security";
import type { Store } from "@millrace/zookeeper";
import { Coordinator } from "./coordinator.ts";
import { coordinatorRoutes } from "./routes.ts";

export interface CoordinatorOptions {
  readonly host: Host;
  readonly settings: Settings;
  readonly transport: Transport;
  readonly store: Store;
}

export interface CoordinatorHandle extends Service {
  readonly image: ClusterImage;
  readonly coordinator: Coordinator;
}

/** Resolves once it listens. It is ready when it has been admitted and has loaded what it owns. */
export async function startCoordinator(options: CoordinatorOptions): Promise<CoordinatorHandle> {
  const { host, settings, transport, store } = options;
  let image = new ClusterImage();
  let coordinator: Coordinator | undefined;
  const callers = await createCallers({ host, settings, image: () => image });
  const routes = coordinatorRoutes(host, callers, () => coordinator);
  const server = await transport
    .listen(settings["rpc.host"], settings["rpc.port"], routes)
    .catch(async (error: unknown) => {
      await callers.close();
      throw error;
    });

  const rpcAddress = advertisedRpcAddress(settings, server.port);
  const id = settings["broker.id"];
  const defaults = Object.fromEntries(
    [...settings.given].filter(([name]) => GROUP_SETTING_NAMES.includes(name)),
  );
  const member = { role: "coordinator", id, rpcAddress, rack: "", endpoints: [], defaults } as const;
  const membership: Membership = joinCluster({ host, store, transport, member });
  const started = new Coordinator(host, settings, membership.link);
  membership.admitted.catch(host.fatal);
  image = membership.link.image;
  coordinator = started;

  return {
    image,
    coordinator: started,
    notReady() {
      if (membership.link.epoch === -1) return "waiting to be admitted by the controller";
      const loading = started.loadingCount();
      return loading === 0 ? undefined : `loading ${loading} internal partitions`;
    },
    async stop() {
      started.close();
      await membership.leave();
      await server.close();
      await callers.close();
    },
  };
}
