import { credentials, ServerCredentials } from "@grpc/grpc-js";
import { authenticationSetting, type Host, OperatingFault, type Settings } from "@millrace/runtime";
import type { RpcCredentials } from "./mutual-tls.ts";

/** Whoever reaches a plaintext port can act as any user, so a secured cluster allows one only on loopback. */
export function plaintext(host: Host, settings: Settings): RpcCredentials {
  return {
    channel: credentials.createInsecure(),
    async server() {
      const reason = authenticationSetting(settings);
      if (reason !== undefined && !settings["rpc.allow.unauthenticated"]) {
        const address = settings["rpc.host"];
        const risk = `${reason} is set, but whoever reaches the internal port on ${address} can act as any user`;
        const way =
          "Set rpc.security.protocol=SSL, or rpc.allow.unauthenticated=true if the network is trusted";
        if (!/^(127\.[\d.]+|::1|localhost)$/.test(address))
          throw new OperatingFault(`rpc.host: ${risk}. ${way}.`);
        host.logger.warn(`${risk}. ${way}.`);
      }
      return ServerCredentials.createInsecure();
    },
  };
}
