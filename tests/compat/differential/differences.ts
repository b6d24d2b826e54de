/** A reply in which Millrace differs from Kafka on purpose. The compatibility page shows the same table. */
export interface Difference {
  readonly request: string;
  readonly kafka: string;
  readonly millrace: string;
  readonly reason: string;
  /** Each must match some `API | step | field | Kafka's value | Millrace's value`. */
  readonly excuses: readonly RegExp[];
}

const FEATURES: readonly Difference[] = [
  {
    request: "ApiVersions",
    kafka: "More APIs, later versions, feature flags",
    millrace: "The table above, no feature flags",
    reason: "Only what is built is advertised",
    excuses: [/^ApiVersions \| .* \| (apiKeys|supportedFeatures|finalizedFeatures)/],
  },
  {
    request: "Fetch v11+ from a follower",
    kafka: "Serves it",
    millrace: "NOT_LEADER_OR_FOLLOWER",
    reason: "Only leaders serve reads, and no client is sent to a follower",
    excuses: [
      /^Fetch \| followed \| .*errorCode \| NONE \| NOT_LEADER_OR_FOLLOWER$/,
      /^Fetch \| followed \| nodeEndpoints/,
    ],
  },
  {
    request: "Fetch with a replica id, or OffsetForLeaderEpoch with CLUSTER_ACTION alone",
    kafka: "Treats the caller as a broker",
    millrace: "Treats it as a consumer, which needs its rights on the topic",
    reason: "Brokers replicate over gRPC",
    excuses: [
      /^Fetch \| .* as a follower \|/,
      /^OffsetForLeaderEpoch \| (CLUSTER CLUSTER_ACTION|all but topics|all but a prefix): .* \| TOPIC_AUTHORIZATION_FAILED$/,
    ],
  },
  {
    request: "Setting `preallocate` or `errors.deadletterqueue.group.enable` to true",
    kafka: "Accepts it",
    millrace: "INVALID_CONFIG",
    reason: "It would have no effect",
    excuses: [
      / \| (preallocate|errors.deadletterqueue.group.enable)="TRUE" \| .* \| NONE \| INVALID_CONFIG$/,
    ],
  },
  {
    request: "Setting a broker config that is unknown, or that Millrace cannot change while running",
    kafka: "Stores it",
    millrace: "INVALID_REQUEST",
    reason: "It would have no effect",
    excuses: [/^IncrementalAlterConfigs \| (nonsense|num.io.threads) on .* \| NONE \| INVALID_REQUEST$/],
  },
  {
    request: "Configs of a broker's loggers",
    kafka: "Lists them",
    millrace: "INVALID_REQUEST",
    reason: "There is one level, `log.level`",
    excuses: [/^DescribeConfigs \| resource type 8 \| .* \| NONE \| INVALID_REQUEST$/],
  },
  {
    request: "A quota on an address, or on `controller_mutation_rate`",
    kafka: "Accepts it",
    millrace: "INVALID_REQUEST",
    reason: "Neither is built. `max.connections.per.ip` limits an address",
    excuses: [
      /^AlterClientQuotas \| (an address|controller_mutation_rate) \| .* \| NONE \| INVALID_REQUEST$/,
    ],
  },
];

const DESIGN: readonly Difference[] = [
  {
    request: "Metadata that creates a topic",
    kafka: "UNKNOWN_TOPIC_OR_PARTITION, until a later try",
    millrace: "The new topic",
    reason: "It saves the client a retry",
    excuses: [/^Metadata \| a topic to be made \| .* \| UNKNOWN_TOPIC_OR_PARTITION \| NONE$/],
  },
  {
    request: "Leader epochs of internal topics, and coordinator epochs",
    kafka: "Start at 0",
    millrace: "Are one higher for each change of coordinator, the first included",
    reason: "The leader epoch fences the partition's old coordinator",
    excuses: [
      /^Metadata \| .*topics\[__\w+\].partitions\[\d\].leaderEpoch \| 0 \| 1$/,
      /^DescribeProducers \| .*coordinatorEpoch \| 0 \| 1$/,
    ],
  },
  {
    request: "The source of `min.insync.replicas`",
    kafka: "A cluster-wide value that it sets itself",
    millrace: "The default",
    reason: "The default follows the topic: 2 at three replicas or more, else 1",
    excuses: [
      /configs\[min.insync.replicas\](\.configSource \| 3 \| 5|\.synonyms.*|\.isDefault \| false \| true| \| \{.* \| absent)$/,
    ],
  },
  {
    request: "Synonyms of `retention.ms`, `segment.ms`, `segment.jitter.ms` and `flush.ms`",
    kafka: "Leaves out the default",
    millrace: "Ends with the broker setting that gives it",
    reason: "The list shows where a value comes from",
    excuses: [
      /configs\[(retention|segment|segment.jitter|flush).ms\].synonyms\[\d\] \| absent \| .*"source":5\}$/,
    ],
  },
  {
    request: "Changing one broker's configs through another",
    kafka: "INVALID_REQUEST",
    millrace: "Accepts it, even for a broker that has not joined yet",
    reason: "The controller checks configs, not the broker",
    excuses: [
      /^IncrementalAlterConfigs \| set log.retention.ms=1000 on "7" \| .* \| INVALID_REQUEST \| NONE$/,
    ],
  },
  {
    request: "Creating the topic `__cluster_metadata`",
    kafka: "INVALID_REQUEST",
    millrace: "Accepts it",
    reason: "Metadata is in ZooKeeper, so the name is free",
    excuses: [/^CreateTopics \| Kafka's metadata topic \| .* \| INVALID_REQUEST \| NONE$/],
  },
  {
    request: "WriteTxnMarkers to a broker with no replica of the partition",
    kafka: "UNKNOWN_TOPIC_OR_PARTITION",
    millrace: "NOT_LEADER_OR_FOLLOWER",
    reason: "A coordinator must tell a moved partition from a deleted one",
    excuses: [/^WriteTxnMarkers \| elsewhere \| .* \| UNKNOWN_TOPIC_OR_PARTITION \| NOT_LEADER_OR_FOLLOWER$/],
  },
  {
    request: "A retry of a batch older than the producer's last five",
    kafka: "OUT_OF_ORDER_SEQUENCE_NUMBER",
    millrace: "DUPLICATE_SEQUENCE_NUMBER, if the log is known to hold it",
    reason: "The producer takes it for success, and does not send it again under a new epoch",
    excuses: [
      /^Produce \| a retry of 12 \| .* \| OUT_OF_ORDER_SEQUENCE_NUMBER \| DUPLICATE_SEQUENCE_NUMBER$/,
    ],
  },
  {
    request: "Opening a fetch session with no partitions",
    kafka: "Opens one",
    millrace: "Session id 0",
    reason: "It would hold a slot for nothing",
    excuses: [/^Fetch \| opening with no partitions \| sessionId \| #\S+ \| 0$/],
  },
  {
    request: "Setting both SCRAM mechanisms of a user in one call",
    kafka: "DUPLICATE_RESOURCE",
    millrace: "Sets both",
    reason: "A password can then be changed in one step",
    excuses: [/^AlterUserScramCredentials \| both mechanisms at once \| .* \| DUPLICATE_RESOURCE \| NONE$/],
  },
];

const BAD_INPUT: readonly Difference[] = [
  {
    request:
      "An unknown isolation level, config operation or ACL code, a topic with neither name nor id, or SaslAuthenticate before a handshake",
    kafka: "UNKNOWN_SERVER_ERROR, a closed connection or an empty list",
    millrace: "INVALID_REQUEST, INVALID_TOPIC_EXCEPTION or ILLEGAL_SASL_STATE",
    reason: "The mistake is the client's, and the error says so",
    excuses: [
      /^Fetch \| an unknown isolation level \| /,
      /^IncrementalAlterConfigs \| operation 9 .* \| UNKNOWN_SERVER_ERROR \| INVALID_REQUEST$/,
      /^\w+Acls \| \{"\w+":(0|1|2|99)\} \| .* \| (UNKNOWN_SERVER_ERROR|NONE|the connection closed) \| .*INVALID_REQUEST/,
      /^Metadata \| neither id nor name \| /,
      /^SaslAuthenticate \| with no handshake \| .*the connection closed \| .*ILLEGAL_SASL_STATE/,
    ],
  },
  {
    request: "A salted password of the wrong length, or a quota entity with one type twice",
    kafka: "Accepts it",
    millrace: "UNACCEPTABLE_CREDENTIAL or INVALID_REQUEST",
    reason: "Nobody could log in with the first, and the second is ambiguous",
    excuses: [
      /^AlterUserScramCredentials \| a short salted password \| .* \| NONE \| UNACCEPTABLE_CREDENTIAL$/,
      /^AlterClientQuotas \| a type twice \| /,
    ],
  },
  {
    request: "One partition twice in ListOffsets, or one entity twice in AlterClientQuotas",
    kafka: "One entry with INVALID_REQUEST",
    millrace: "Two",
    reason: "Each entry of a request has its entry in the reply, in order",
    excuses: [
      /^(ListOffsets \| a partition|AlterClientQuotas \| an entity) twice \| .*\]\+ \| absent \| .*INVALID_REQUEST/,
    ],
  },
];

const DETAILS: readonly Difference[] = [
  {
    request: "Any error",
    kafka: "Its own wording, and a stock sentence for a refused right or an unknown topic",
    millrace: "Its own wording, which names the field, and often none where the code says it all",
    reason: "Clients supply the stock sentences themselves",
    excuses: [
      /essage\(\w+\) \| null \| a message$/,
      /essage\((\w+_AUTHORIZATION_FAILED|UNKNOWN_TOPIC_OR_PARTITION)\) \| a message \| null$/,
      /^DescribeProducers .*essage\(INVALID_TOPIC_EXCEPTION\) \| a message \| null$/,
    ],
  },
  {
    request: "ListOffsets for the largest timestamp, after that record was deleted",
    kafka: "The deleted record",
    millrace: "No offset",
    reason: "A consumer could not fetch it",
    excuses: [/^ListOffsets \| time -3 with nothing left \| .* \| -1$/],
  },
  {
    request: "A retried batch on a CreateTime topic",
    kafka: "The batch's own time as the log append time",
    millrace: "-1",
    reason: "A retry gets the answer that the first try got",
    excuses: [/^Produce \| a retry of \d+ \| .*logAppendTimeMs \| \d+ \| -1$/],
  },
  {
    request: "A produce with no batch, or with several, for one partition",
    kafka: "Log start offset -1",
    millrace: "The log start offset",
    reason: "Every INVALID_RECORD has the same shape",
    excuses: [/^Produce \| (empty records|two batches) \| .*logStartOffset \| -1 \| 0$/],
  },
  {
    request: "A Fetch error for an unknown or forbidden partition",
    kafka: "An empty list of aborted transactions",
    millrace: "Null",
    reason: "Every error has the same shape",
    excuses: [/^Fetch \| .*abortedTransactions \| \{\} \| null$/],
  },
  {
    request: "Produce or Fetch to a partition with no leader",
    kafka: "Leader -1 and the epoch",
    millrace: "No leader hint",
    reason: "Clients use a hint only if it names a broker",
    excuses: [/ \| no leader \| .*currentLeader.leaderEpoch \| \d+ \| -1$/],
  },
  {
    request: "A refused DescribeUserScramCredentials",
    kafka: "Entries with no user name",
    millrace: "Entries with the names that were asked for",
    reason: "A client can match them to its request",
    excuses: [/^DescribeUserScramCredentials \| .* \| results\[(|bob)\] \| .*CLUSTER_AUTHORIZATION_FAILED/],
  },
];

export const DIFFERENCES: Readonly<Record<string, readonly Difference[]>> = {
  "Features that Millrace lacks": FEATURES,
  "Consequences of its design": DESIGN,
  "Bad input": BAD_INPUT,
  "Details of replies": DETAILS,
};
