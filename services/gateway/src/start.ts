import { joinCluster } from "@millrace/membership";
import type { ClusterImage, Endpoint } from "@millrace/metadata";
import type { Transport } from "@millrace/rpc";
import {
  advertisedRpcAddress,
  type Host,
  invariant,
  OperatingFault,
  type Service,
  type Settings,
  settingsForListener,
  usesSasl,
  usesTls,
} from "@millrace/runtime";
import { createAuthenticator, TlsMaterial } from "@millrace/security";
import type { Store } from "@millrace/zookeeper";
import { LazyLoader } from "./lazy-loader.ts";
import { AUTHENTICATION_BYPASS, CallerAuthenticator } from "./network/caller-authenticator.ts";
import type { Protocol } from "./network/port.ts";
import { Port } from "./network/port.ts";

const LISTENER = "gateway";

export interface GatewayOptions {
  readonly host: Host;
  readonly settings: Settings;
  readonly transport: Transport;
  readonly store: Store;
}

export interface GatewayHandle extends Service {
  readonly image: ClusterImage;
}

function endpointOf(settings: Settings, listener: string, port: number): Endpoint {
  const bound = settings["gateway.host"];
  const isWildcard = bound === "0.0.0.0" || bound === "::";
  const fallback = isWildcard ? (settings["rpc.advertised.host"] ?? "localhost") : bound;
  const host = settings["gateway.advertised.host"] ?? fallback;
  return { listener, securityProtocol: settings["gateway.security.protocol"], host, port };
}

/** Resolves once it listens. It is ready when the controller has admitted it. */
export async function startGateway({
  host,
  settings,
  transport,
  store,
}: GatewayOptions): Promise<GatewayHandle> {
  const protocol = settings["gateway.security.protocol"];
  let loader: LazyLoader | undefined;
  const started = (): LazyLoader => {
    invariant(loader, "a gateway joins the cluster before it serves");
    return loader;
  };
  const credentialChecker = usesSasl(protocol)
    ? await createAuthenticator({ host, settings, listener: LISTENER, image: () => started().image })
    : undefined;
  if (credentialChecker?.schemes.length === 0) {
    throw new OperatingFault(
      "sasl.enabled.mechanisms: a gateway needs PLAIN, SCRAM or OAUTHBEARER. Enable one.",
    );
  }
  const tls = usesTls(protocol)
    ? await TlsMaterial.open(host, settingsForListener(settings, LISTENER))
    : undefined;

  // A client can connect between the binds, so loading waits for the rest of this function.
  let markJoined = (_: LazyLoader): void => {};
  const joined = new Promise<LazyLoader>((resolve) => {
    markJoined = resolve;
  });
  const portFor = (name: "http" | "grpc" | "registry"): Port => {
    const load = async (): Promise<Protocol> => (await joined)[name](port);
    const port = new Port({ host, settings, tls, setting: `gateway.${name}.port`, load });
    return port;
  };
  const [http, grpc] = [portFor("http"), portFor("grpc")];
  const registry = settings["gateway.registry.port"] === undefined ? undefined : portFor("registry");
  const closePorts = async (): Promise<void> => {
    tls?.close();
    await Promise.all([http.close(), grpc.close(), registry?.close()]);
  };
  let endpoints: [Endpoint, Endpoint, ...Endpoint[]];
  try {
    endpoints = [
      endpointOf(settings, "http", await http.listen()),
      endpointOf(settings, "grpc", await grpc.listen()),
    ];
    if (registry) endpoints.push(endpointOf(settings, "registry", await registry.listen()));
  } catch (error) {
    await closePorts();
    throw error;
  }

  // No service calls a gateway. They only probe this address, to learn whether the process lives.
  const rpcAddress = advertisedRpcAddress(settings, endpoints[1].port, endpoints[1].host);
  const member = {
    role: "gateway",
    id: settings["broker.id"],
    rpcAddress,
    rack: settings["broker.rack"] ?? "",
    endpoints,
    defaults: {},
  } as const;
  const { link, admitted, leave } = joinCluster({ host, store, transport, member });
  admitted.catch(host.fatal);
  const requiresCertificate = tls?.options.rejectUnauthorized ?? false;
  const authenticator = new CallerAuthenticator({
    host,
    settings,
    image: link.image,
    credentialChecker,
    requiresCertificate,
  });
  const stopWatching = link.onDelta(
    () => authenticator.bypassesAuthentication && host.fatal(new OperatingFault(AUTHENTICATION_BYPASS)),
  );
  let isStopping = false;
  const notReady = (): string | undefined => {
    if (isStopping) return "stopping";
    return link.epoch === -1 ? "waiting to be admitted by the controller" : undefined;
  };
  loader = new LazyLoader({ host, settings, transport, link, authenticator, notReady });
  markJoined(loader);

  return {
    image: link.image,
    notReady,
    async stop() {
      isStopping = true;
      stopWatching();
      await started().close();
      await closePorts();
      await leave();
    },
  };
}
