import { joinCluster } from "@millrace/membership";
import type { ClusterImage, Endpoint } from "@millrace/metadata";
import { formatAddress, type Transport } from "@millrace/rpc";
import {
  type Host,
  invariant,
  OperatingFault,
  type Service,
  type Settings,
  settingsForListener,
} from "@millrace/runtime";
import { createAuthenticator, TlsMaterial } from "@millrace/security";
import type { Store } from "@millrace/zookeeper";
import { Gate, OPEN_GATE_FAULT } from "./network/gate.ts";
import { Port } from "./network/port.ts";
import { Parts } from "./parts.ts";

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
  let parts: Parts | undefined;
  const started = (): Parts => {
    invariant(parts, "a gateway joins the cluster before it serves");
    return parts;
  };
  const authenticator = protocol.startsWith("SASL")
    ? await createAuthenticator({ host, settings, listener: LISTENER, image: () => started().image })
    : undefined;
  if (authenticator?.schemes.length === 0) {
    throw new OperatingFault(
      "sasl.enabled.mechanisms: a gateway needs PLAIN, SCRAM or OAUTHBEARER. Enable one.",
    );
  }
  const tls = protocol.endsWith("SSL")
    ? await TlsMaterial.open(host, settingsForListener(settings, LISTENER))
    : undefined;

  // A client can connect between the two binds, so loading waits for the rest of this function.
  let markJoined = (_: Parts): void => {};
  const joined = new Promise<Parts>((resolve) => {
    markJoined = resolve;
  });
  const shared = { host, settings, tls };
  const http: Port = new Port({
    ...shared,
    setting: "gateway.http.port",
    load: async () => (await joined).http(http),
  });
  const grpc: Port = new Port({
    ...shared,
    setting: "gateway.grpc.port",
    load: async () => (await joined).grpc(grpc),
  });
  const closePorts = async (): Promise<void> => {
    tls?.close();
    await Promise.all([http.close(), grpc.close()]);
  };
  let endpoints: [Endpoint, Endpoint];
  try {
    endpoints = [
      endpointOf(settings, "http", await http.listen()),
      endpointOf(settings, "grpc", await grpc.listen()),
    ];
  } catch (error) {
    await closePorts();
    throw error;
  }

  // No service calls a gateway. They only probe this address, to learn whether the process lives.
  const rpcAddress = formatAddress(settings["rpc.advertised.host"] ?? endpoints[1].host, endpoints[1].port);
  const member = {
    role: "gateway",
    id: settings["broker.id"],
    rpcAddress,
    rack: "",
    endpoints,
    defaults: {},
  } as const;
  const { link, admitted, leave } = joinCluster({ host, store, transport, member });
  admitted.catch(host.fatal);
  const requiresCertificate = tls?.options.rejectUnauthorized ?? false;
  const gate = new Gate({ host, settings, image: link.image, authenticator, requiresCertificate });
  const stopWatching = link.onDelta(() => gate.isSideDoor && host.fatal(new OperatingFault(OPEN_GATE_FAULT)));
  let isStopping = false;
  const notReady = (): string | undefined => {
    if (isStopping) return "stopping";
    return link.epoch === -1 ? "waiting to be admitted by the controller" : undefined;
  };
  parts = new Parts({ host, settings, transport, link, gate, notReady });
  markJoined(parts);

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
