import { SECURITY_PROTOCOLS } from "../../address.ts";
import { optional, setting } from "./definition.ts";
import { bool, int, type Kind, listOf, long, MAX_INT, matching, text } from "./kinds.ts";

const listener: Kind<string> = {
  type: "string",
  allowed: "NAME://HOST:PORT with a port from 0 to 65535, such as PLAINTEXT://127.0.0.1:9092",
  parse(given) {
    const port = /^[\w-]+:\/\/(?:[\w.%:-]*|\[[\w:.%]+\]):(\d{1,5})$/.exec(given)?.[1];
    return Number(port) <= 65535 ? given : undefined;
  },
};

const protocolPair = matching(
  new RegExp(String.raw`^[\w-]+\s*:\s*(${SECURITY_PROTOCOLS.join("|")})$`, "i"),
  "NAME:PROTOCOL, with PLAINTEXT, SSL, SASL_PLAINTEXT or SASL_SSL",
);

/** Gives the pair without spaces. */
const hostLimit: Kind<string> = {
  type: "string",
  allowed: "HOST:COUNT, such as 10.0.0.7:200",
  parse(given) {
    const [, host, count] = /^([\w.%:-]+|\[[\w.%:]+\])\s*:\s*(\d{1,10})$/.exec(given) ?? [];
    return host && `${host}:${count}`;
  },
};

export const brokerSettings = {
  listeners: setting(
    listOf(listener, 1),
    ["PLAINTEXT://127.0.0.1:9092"],
    "Where Kafka clients connect. An empty host means every interface, and port 0 picks a free port.",
  ),
  "advertised.listeners": optional(
    listOf(listener),
    "The addresses that clients are told to use. If unset, listeners is used. Port 0 stands for the port that was bound.",
  ),
  "listener.security.protocol.map": setting(
    listOf(protocolPair),
    SECURITY_PROTOCOLS.map((protocol) => `${protocol}:${protocol}`),
    "The security protocol of each listener. A listener that is named after a protocol needs no entry.",
  ),
  "controller.listener.names": setting(
    listOf(text),
    [],
    "Names in listeners that the broker does not open. This lets the settings file of a KRaft broker be used unchanged.",
  ),
  "broker.id.generation.enable": setting(
    bool,
    true,
    "Whether a new broker with broker.id=-1 gets an id from ZooKeeper.",
  ),
  "reserved.broker.max.id": setting(
    int(0),
    1000,
    "Broker ids that ZooKeeper generates start above this number.",
  ),
  "broker.rack": optional(
    text,
    "The rack or zone of a broker or a gateway. A partition's replicas are spread across racks. With replica.selector.class, a gateway reads from the replicas in its own.",
  ),
  "auto.create.topics.enable": setting(
    bool,
    true,
    "Creates a missing topic when a client's Metadata request allows it.",
  ),
  "socket.request.max.bytes": setting(
    int(1),
    104_857_600,
    "The largest request. A larger one closes its connection.",
  ),
  "socket.send.buffer.bytes": setting(
    int(-1),
    262_144,
    "The kernel's send buffer for each client connection, on Linux, up to net.core.wmem_max. -1 lets the kernel grow it, which suits distant consumers.",
  ),
  "socket.zero.copy.enable": setting(
    bool,
    true,
    "Reads sockets into reused buffers, and on Linux uses sendfile and other system calls. If false, only Node's public API is used.",
  ),
  "num.network.threads": optional(
    int(0),
    "The most threads that do TLS for Kafka clients. With 0, the main thread does it. The default is 1 from two cores, and one more for every four further cores, up to 4.",
  ),
  "num.io.threads": optional(
    int(0),
    "The most threads that decompress and validate produced batches under load. With 0, only a batch that is too large for the main thread goes to a thread. The default is half the cores, up to 8.",
  ),
  "queued.max.request.bytes": setting(
    long(-1),
    67_108_864,
    "The memory for requests and replies in transit. When it is used up, large requests wait and the connections of stalled clients are closed. -1 means no limit.",
  ),
  "connections.max.idle.ms": setting(
    long(-1),
    600_000,
    "How long an idle connection stays open. -1 means no limit.",
  ),
  "connections.max.handshake.ms": setting(
    int(1),
    10_000,
    "The time limit for a client's TLS handshake. Its SASL login gets the same time again.",
    { perListener: true },
  ),
  "connections.max.reauth.ms": setting(
    long(0),
    0,
    "How long a SASL login lasts before the client must repeat it. With 0, it lasts as long as its credential.",
    { perListener: true },
  ),
  "connection.failed.authentication.delay.ms": setting(
    int(0, 60_000),
    100,
    "How long the reply to a failed login is delayed, which slows down password guessing.",
  ),
  "max.connection.creation.rate": setting(
    int(0),
    MAX_INT,
    "The most new connections in a second, over all listeners. More have to wait. A listener's own limit holds as well.",
    { perListener: true },
  ),
  "max.connections": setting(int(0), 20_000, "The most connections from clients, over all listeners."),
  "max.connections.per.ip": setting(int(0), MAX_INT, "The most connections from one address."),
  "max.connections.per.ip.overrides": setting(
    listOf(hostLimit),
    [],
    "Addresses with a limit of their own in place of max.connections.per.ip. A host name is resolved when the broker starts, and when this setting changes.",
  ),
  "fetch.max.bytes": setting(
    int(1024),
    57_671_680,
    "The most bytes of records in one Fetch reply. A first batch that is larger is still returned.",
  ),
  "max.request.partition.size.limit": setting(
    int(1),
    2000,
    "The most partitions in one DescribeTopicPartitions reply. A client asks again for the rest.",
  ),
  "max.incremental.fetch.session.cache.slots": setting(
    int(0),
    1000,
    "The most fetch sessions that are kept.",
  ),
  "transaction.partition.verification.enable": setting(
    bool,
    true,
    "Confirms with the coordinator that a partition is in a transaction before its first append. Transactions of version 2 always ask, since that adds the partition.",
  ),
};
