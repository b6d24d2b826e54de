import { formatListener } from "@millrace/runtime/address";
import type { ClusterImage } from "../image.ts";

/** A read-only broker config, returned only when requested by name. Tools find the gateways through it. */
export const GATEWAYS_CONFIG = "millrace.gateways";

/** The gRPC addresses of the live gateways, such as SASL_SSL://gateway-1:50051, joined by commas. */
export function gatewaysConfigValue(image: ClusterImage): string {
  return [...image.members("gateway").values()]
    .flatMap(({ endpoints }) => endpoints.filter(({ listener }) => listener === "grpc"))
    .map((endpoint) => formatListener(endpoint.securityProtocol, endpoint))
    .join(",");
}
