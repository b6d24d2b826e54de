const OLD_FORMATS =
  "Records are stored and served in the format of Kafka 0.11 and later. Upgrade any consumer that is older.";

/** Why a setting of Kafka 2.8 to 3.9 that Millrace lacks has no effect. The first pattern that matches gives the reason. */
const REASONS: readonly (readonly [RegExp, string])[] = [
  [/^(log\.)?message\.(format\.version|downconversion\.enable)$/, OLD_FORMATS],
  [
    /^quota\.(producer|consumer)\.default$/,
    "Set the default quota with millrace quotas, or with kafka-configs before the move.",
  ],
  [/^(log\.)?preallocate$/, "Segment files grow as they are written."],
  [/^(ssl|zookeeper\.ssl)\.(key|trust)store\.type$/, "A store's type is told from its contents."],
  [
    /^ssl\.cipher\.suites$/,
    "Node's cipher suites are offered. To narrow them, start Node with --tls-cipher-list.",
  ],
  [/^ssl\.protocol$/, "Choose the versions of TLS with ssl.enabled.protocols."],
  [
    /^(inter\.broker\.protocol|control\.plane\.|sasl\.(mechanism\.|client\.|login\.|kerberos\.(kinit|min|ticket))|sasl\.oauthbearer\.token\.|ssl\.endpoint\.|controller\.socket\.|controlled\.shutdown\.|request\.timeout|socket\.connection\.)/,
    "It concerns the connections between Kafka's brokers. Millrace's services use gRPC, which the rpc settings configure.",
  ],
  [/^sasl\.kerberos\.service\.name$/, "The principal in the JAAS entry names the service."],
  [/^sasl\.oauthbearer\.scope\./, "A token's scopes are not read. ACLs decide what its user may do."],
  [
    /^(ssl\.|security\.providers|sasl\.server\.|principal\.builder\.)/,
    "It tunes Java's security classes, and Millrace has its own.",
  ],
  [
    /^(replica\.(fetch|socket)\.|num\.replica\.)/,
    "Leaders push records to followers over one stream for each pair of brokers, which needs no tuning.",
  ],
  [
    /^(metrics?\.|kafka\.(csv\.)?metrics\.|auto\.include\.jmx|telemetry\.)/,
    "There is no JMX. Each service has /metrics for Prometheus, on health.port.",
  ],
  [
    /^password\.encoder\./,
    "Only millrace adopt uses it, to read the passwords that Kafka stored in ZooKeeper. Keep it for the way back.",
  ],
  [
    /^(metadata\.|controller\.quorum\.|process\.roles|early\.start\.|initial\.broker\.|server\.max\.startup|log\.dir\.failure|zookeeper\.metadata\.|unclean\.leader\.election\.interval)/,
    "It concerns KRaft. Millrace keeps its metadata in ZooKeeper.",
  ],
  [
    /^(remote\.|rsm\.|rlmm\.|log\.local\.)/,
    "It concerns Kafka's tiered storage. Millrace's has settings of its own.",
  ],
  [
    /^(group\.(coordinator|share)\.|eligible\.leader\.|unstable\.)/,
    "Millrace turns its features on by itself, and millrace cluster features shows them.",
  ],
  [/\.policy\.class\.name$|^client\.quota\.callback/, "It names no plug-in."],
  [/quota\.window\./, "A quota's burst is set by quota.window.size.seconds alone."],
  [/^leader\.imbalance\./, "Leadership returns to every preferred replica that is in sync."],
  [/^(offsets|transaction)\./, "The coordinators decide this themselves."],
  [/^zookeeper\./, "It tunes ZooKeeper's Java client, which Millrace does not use."],
  [/^compression\.lz4\./, "The lz4 encoder has one level."],
  [/^log\.flush\./, "Every checkpoint is written at replica.high.watermark.checkpoint.interval.ms."],
  [
    /^(background\.threads|num\.recovery\.|log\.cleaner\.|queued\.max\.|socket\.)|\.purgatory\./,
    "It sizes a thread pool, a queue or a buffer that Millrace lacks or sizes itself.",
  ],
];

/** Takes the name without the prefix of a listener. */
export function whyUnused(name: string): string | undefined {
  return REASONS.find(([pattern]) => pattern.test(name))?.[1];
}
