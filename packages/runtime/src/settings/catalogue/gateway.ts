import { SECURITY_PROTOCOLS } from "../../address.ts";
import { optional, setting } from "./definition.ts";
import { bool, hostName, int, listOf, matching, oneOf, port } from "./kinds.ts";

const origin = matching(/^https?:\/\/[^/\s]+$/, "an origin, such as https://tools.example.com");

export const gatewaySettings = {
  "gateway.host": setting(hostName, "127.0.0.1", "The address on which a gateway serves HTTP and gRPC."),
  "gateway.http.port": setting(port, 8082, "The port of REST and the console. 0 picks a free one."),
  "gateway.grpc.port": setting(port, 50051, "The port of the gRPC API. 0 picks a free one."),
  "gateway.advertised.host": optional(
    hostName,
    "The host that clients are told to use. If unset, it is gateway.host, or the gateway's rpc host if gateway.host is a wildcard address.",
  ),
  "gateway.security.protocol": setting(
    oneOf(...SECURITY_PROTOCOLS),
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
  "gateway.max.request.bytes": setting(
    int(1024, 64 * 1024 * 1024),
    16 * 1024 * 1024,
    "The largest gRPC message or HTTP body that a gateway takes.",
  ),
  "gateway.max.streams": setting(
    int(1),
    4096,
    "The most streams that a gateway may have open at once: reads, subscriptions, tails and streamed produces.",
  ),
  "gateway.max.consumer.instances": setting(int(0), 1000, "The most REST consumer instances on one gateway."),
  "gateway.max.user.percent": setting(
    int(1, 100),
    75,
    "The percentage of a gateway's requests, streams, consumer instances and produce buffer that one user may take. It does not apply to anonymous callers of a gateway that requires no credentials.",
  ),
  "gateway.max.buffered.bytes": setting(
    int(16 * 1024 * 1024),
    384 * 1024 * 1024,
    "The most memory that a gateway's calls may use together for requests, fetched records and unsent replies. Reads slow down at half of this. At the limit, the gateway ends calls of the user who holds the most.",
  ),
  "gateway.consumer.instance.timeout.ms": setting(
    int(100, 1_800_000),
    300_000,
    "How long a REST consumer instance lives without being read from.",
  ),
  "gateway.produce.buffer.bytes": setting(
    int(1024),
    64 * 1024 * 1024,
    "The most bytes of records that a gateway buffers before brokers have taken them. Streams pause when it is half full, and single requests are rejected when it is full.",
  ),
  "gateway.keepalive.ms": setting(
    int(100),
    15_000,
    "How often a gateway checks that its streaming clients are still there, and how long it waits for a gRPC client to answer.",
  ),
  "gateway.heartbeat.interval.ms": setting(
    int(10),
    3000,
    "How often a gateway's group members send a heartbeat, which is how they learn of a rebalance.",
  ),
  "gateway.lag.interval.ms": setting(
    int(0),
    10_000,
    "The least time between two measurements of group lag for /metrics. A scrape starts the next one.",
  ),
};
