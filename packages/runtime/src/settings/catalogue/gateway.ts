import { optional, setting } from "../definition.ts";
import { bool, hostName, listOf, matching, oneOf, port } from "../kinds.ts";

const origin = matching(/^https?:\/\/[^/\s]+$/, "an origin, such as https://tools.example.com");

export const gatewaySettings = {
  "gateway.host": setting(hostName, "127.0.0.1", "The address on which a gateway serves HTTP and gRPC."),
  "gateway.http.port": setting(port, 8082, "The port of REST and the console. 0 picks a free one."),
  "gateway.grpc.port": setting(port, 50051, "The port of the gRPC API. 0 picks a free one."),
  "gateway.advertised.host": optional(
    hostName,
    "The host that clients are told to use. Unset, it is gateway.host, or the rpc host if that stands for every address.",
  ),
  "gateway.security.protocol": setting(
    oneOf("PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL"),
    "PLAINTEXT",
    "SSL turns TLS on for both ports, and SASL asks for Basic or Bearer credentials. The ssl and sasl settings apply, with the listener name gateway.",
  ),
  "gateway.allow.anonymous": setting(
    bool,
    false,
    "Whether a gateway may serve callers with no credentials, as User:ANONYMOUS, although the brokers ask for them.",
  ),
  "gateway.allowed.hosts": setting(
    listOf(hostName),
    [],
    "Names by which HTTP clients reach a gateway, besides IP addresses, localhost and its own hosts. Any other Host header is refused, which stops DNS rebinding.",
  ),
  "gateway.allowed.origins": setting(
    listOf(origin),
    [],
    "Other sites whose pages may call a gateway from a browser.",
  ),
};
