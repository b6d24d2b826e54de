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
    kafka: "More APIs, and the features of KRaft",
    millrace: "The APIs listed above, and [its own features](../operate/operations.md#features)",
    reason: "Millrace advertises only what it implements",
    excuses: [/^ApiVersions \| .* \| (apiKeys|supportedFeatures|finalizedFeatures)/],
  },
  {
    request: "Fetch v11+ from a follower, with no rack or no `replica.selector.class`",
    kafka: "Serves it",
    millrace: "NOT_LEADER_OR_FOLLOWER",
    reason: "Nobody sent that client there, so its metadata is out of date",
    excuses: [
      /^Fetch \| followed \| .*errorCode \| NONE \| NOT_LEADER_OR_FOLLOWER$/,
      /^Fetch \| followed \| nodeEndpoints/,
    ],
  },
  {
    request: "Fetch with a rack from a follower that lacks the offset or is out of sync",
    kafka: "OFFSET_OUT_OF_RANGE, or the records that it has",
    millrace: "Names the leader as the preferred read replica",
    reason: "The consumer neither resets its position on a follower's word, nor falls behind with it",
    excuses: [/^Fetch \| past the end, on the follower \| .*errorCode \| OFFSET_OUT_OF_RANGE \| NONE$/],
  },
  {
    request: "Fetch with a replica id, or OffsetForLeaderEpoch with CLUSTER_ACTION alone",
    kafka: "Treats the caller as a broker",
    millrace: "Treats it as a consumer, which needs a consumer's permissions on the topic",
    reason: "Brokers replicate over gRPC",
    excuses: [
      /^Fetch \| .* as a follower \|/,
      /^OffsetForLeaderEpoch \| (CLUSTER CLUSTER_ACTION|all but topics|all but a prefix): .* \| TOPIC_AUTHORIZATION_FAILED$/,
    ],
  },
  {
    request: "Setting `preallocate` to true",
    kafka: "Accepts it",
    millrace: "INVALID_CONFIG",
    reason: "It would have no effect",
    excuses: [/ \| preallocate="TRUE" \| .* \| NONE \| INVALID_CONFIG$/],
  },
  {
    request: "Changing a listener, or its TLS or SASL settings, while a broker runs",
    kafka: "Applies it",
    millrace: "INVALID_REQUEST",
    reason: "It takes a restart here, and storing it would leave the cluster less safe than it looks",
    excuses: [/^IncrementalAlterConfigs \| listener.name.plaintext.ssl.* \| NONE \| INVALID_REQUEST$/],
  },
  {
    request: "A quota on a host name",
    kafka: "Accepts it, and resolves the name",
    millrace: "INVALID_REQUEST",
    reason: "Each broker could resolve it differently. Give the IP address",
    excuses: [/^AlterClientQuotas \| a host name \| .* \| NONE \| INVALID_REQUEST$/],
  },
];

const DESIGN: readonly Difference[] = [
  {
    request: "The default of a group's `consumer.assignment.interval.ms`",
    kafka: "1000",
    millrace: "0",
    reason: "An assignment holds up no other group, so a new member need not wait for one",
    excuses: [/configs\[consumer.assignment.interval.ms\].*value \| 1000 \| 0$/],
  },
  {
    request: "ConsumerGroupHeartbeat",
    kafka: "Always gives the group's heartbeat interval",
    millrace:
      "Gives a shorter one while the member waits or revokes, and once after a new assignment in a group of eight or more",
    reason: "A partition reaches its new owner sooner",
    excuses: [/^ConsumerGroupHeartbeat \| waiting: .* \| heartbeatIntervalMs \| 5000 \| \d{2,4}$/],
  },
  {
    request: "DescribeQuorum",
    kafka: "Describes the KRaft quorum",
    millrace: "UNSUPPORTED_VERSION",
    reason: "Metadata is in ZooKeeper, and this is how tools learn that",
    excuses: [/^DescribeQuorum \| .* \| errorCode \| NONE \| UNSUPPORTED_VERSION$/],
  },
  {
    request: "UpdateFeatures",
    kafka: "Changes a feature's level, or fails the whole request with INVALID_UPDATE_VERSION",
    millrace: "INVALID_REQUEST for each update",
    reason: "The controller raises a feature once every service has it, and none is ever lowered",
    excuses: [/^UpdateFeatures \| .* \| errorCode \| INVALID_UPDATE_VERSION \| (NONE|INVALID_REQUEST)$/],
  },
  {
    request: "DescribeCluster with fenced brokers",
    kafka: "Gives their addresses and racks",
    millrace: "Gives only the ids of those that have replicas",
    reason: "A broker's registration in ZooKeeper ends with its session",
    excuses: [/^DescribeCluster \| fenced brokers: true \| brokers\[(127.0.0.1 )?2\] \| .*"isFenced":true/],
  },
  {
    request: "DescribeTopicPartitions of a partition whose last leader stopped cleanly",
    kafka: "Lists it as eligible, and as last known",
    millrace: "Lists it only as eligible",
    reason: "The last known replicas are those that restarted uncleanly",
    excuses: [/^DescribeTopicPartitions \| with a broker down \| .*lastKnownElr \| 2 \| \{\}$/],
  },
  {
    request: "A Metadata request that auto-creates a topic",
    kafka: "UNKNOWN_TOPIC_OR_PARTITION, until the client retries",
    millrace: "Returns the new topic",
    reason: "It saves the client a retry",
    excuses: [/^Metadata \| a topic to be made \| .* \| UNKNOWN_TOPIC_OR_PARTITION \| NONE$/],
  },
  {
    request: "Leader epochs of internal topics, and coordinator epochs",
    kafka: "Start at 0",
    millrace: "Rise by one whenever a coordinator takes the partition, including the first time",
    reason: "The leader epoch fences the partition's old coordinator",
    excuses: [
      /^Metadata \| .*topics\[__\w+\].partitions\[\d\].leaderEpoch \| 0 \| 1$/,
      /^DescribeProducers \| .*coordinatorEpoch \| 0 \| 1$/,
    ],
  },
  {
    request: "The source that DescribeConfigs gives for `min.insync.replicas`",
    kafka: "A cluster-wide dynamic config that Kafka sets itself",
    millrace: "The default",
    reason: "The default depends on the topic. It is 2 with three or more replicas, and otherwise 1",
    excuses: [
      /configs\[min.insync.replicas\](\.configSource \| 3 \| 5|\.synonyms.*|\.isDefault \| false \| true| \| \{.* \| absent)$/,
    ],
  },
  {
    request: "Synonyms of `retention.ms`, `segment.ms`, `segment.jitter.ms` and `flush.ms`",
    kafka: "Leaves out the default",
    millrace: "Ends the list with the broker setting that supplies the default",
    reason: "The list shows where a value comes from",
    excuses: [
      /configs\[(retention|segment|segment.jitter|flush).ms\].synonyms\[\d\] \| absent \| .*"source":5\}$/,
    ],
  },
  {
    request: "Changing one broker's configs through another broker",
    kafka: "INVALID_REQUEST",
    millrace: "Accepts it, even for a broker that has not joined yet",
    reason: "The controller validates configs, so any broker can pass the request on",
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
    millrace: "DUPLICATE_SEQUENCE_NUMBER, if the log is known to contain the batch",
    reason: "The producer treats this as success, and does not resend the batch with a new epoch",
    excuses: [
      /^Produce \| a retry of 12 \| .* \| OUT_OF_ORDER_SEQUENCE_NUMBER \| DUPLICATE_SEQUENCE_NUMBER$/,
    ],
  },
  {
    request: "Opening a fetch session with no partitions",
    kafka: "Opens one",
    millrace: "Opens none, and returns session id 0",
    reason: "An empty session would waste a slot in the session cache",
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
    request: "A salted password of the wrong length, or a quota entity that has the same type twice",
    kafka: "Accepts it",
    millrace: "UNACCEPTABLE_CREDENTIAL or INVALID_REQUEST",
    reason: "Nobody could log in with the first, and the second is ambiguous",
    excuses: [
      /^AlterUserScramCredentials \| a short salted password \| .* \| NONE \| UNACCEPTABLE_CREDENTIAL$/,
      /^AlterClientQuotas \| a type twice \| /,
    ],
  },
  {
    request: "The same partition twice in ListOffsets, or the same entity twice in AlterClientQuotas",
    kafka: "One entry with INVALID_REQUEST",
    millrace: "Two entries with INVALID_REQUEST",
    reason: "The response has one entry for each entry of the request, in order",
    excuses: [
      /^(ListOffsets \| a partition|AlterClientQuotas \| an entity) twice \| .*\]\+ \| absent \| .*INVALID_REQUEST/,
    ],
  },
];

const DETAILS: readonly Difference[] = [
  {
    request: "Acknowledging an offset that the share group has not reached",
    kafka: "INVALID_REQUEST",
    millrace: "INVALID_RECORD_STATE",
    reason: "It is one more record that the member does not hold",
    excuses: [/^ShareAcknowledge \| not held \| .* \| INVALID_REQUEST \| INVALID_RECORD_STATE$/],
  },
  {
    request: "DescribeShareGroupOffsets",
    kafka: "May give the start offset from before the last acknowledgement",
    millrace: "Gives the current one",
    reason: "It is stored with the acknowledgement. The lag is the same",
    excuses: [/^DescribeShareGroupOffsets \| partly read \| .*startOffset \| 3 \| 6$/],
  },
  {
    request: "Describing a group's configs",
    kafka: "Leaves `consumer.assignor.offload.enable` out until it is set",
    millrace: "Lists it",
    reason: "Every config that can be set is listed",
    excuses: [/^DescribeConfigs \| .*configs\[consumer.assignor.offload.enable\] \| absent \| /],
  },
  {
    request: "Synonyms of a broker config that is stored with no effect",
    kafka: "End with Kafka's default",
    millrace: "Have no default",
    reason: "No value is in force",
    excuses: [/configs\[(background.threads|log.cleaner.io.buffer.size)\].synonyms\[1\] \| .* \| absent$/],
  },
  {
    request: "The message of any error",
    kafka: "Its own wording, and a standard message for a denied permission or an unknown topic",
    millrace: "Its own wording, which names the field. Often no message if the error code is enough",
    reason: "Clients supply the standard messages themselves",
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
    request: "A commit of version 2 after the coordinator has aborted its transaction",
    kafka: "INVALID_TXN_STATE",
    millrace: "PRODUCER_FENCED",
    reason: "Kafka Streams recovers from the latter, as it does with version 1 (KAFKA-20785)",
    excuses: [/^EndTxn \| .*, with true \| errorCode \| INVALID_TXN_STATE \| PRODUCER_FENCED$/],
  },
  {
    request: "A retried batch on a CreateTime topic",
    kafka: "Returns the batch's timestamp as the log append time",
    millrace: "Returns -1",
    reason: "A retry gets the same response as the first attempt",
    excuses: [/^Produce \| a retry of \d+ \| .*logAppendTimeMs \| \d+ \| -1$/],
  },
  {
    request: "A produce with no batch, or with several, for one partition",
    kafka: "Log start offset -1",
    millrace: "The log start offset",
    reason: "Every INVALID_RECORD response has the same fields",
    excuses: [/^Produce \| (empty records|two batches) \| .*logStartOffset \| -1 \| 0$/],
  },
  {
    request: "A Fetch error for an unknown or forbidden partition",
    kafka: "An empty list of aborted transactions",
    millrace: "Null",
    reason: "Every Fetch error has the same fields",
    excuses: [/^Fetch \| .*abortedTransactions \| \{\} \| null$/],
  },
  {
    request: "Produce or Fetch to a partition with no leader",
    kafka: "A leader hint with leader -1 and the epoch",
    millrace: "No leader hint",
    reason: "Clients use a hint only if it names a broker",
    excuses: [/ \| no leader \| .*currentLeader.leaderEpoch \| \d+ \| -1$/],
  },
  {
    request: "A denied DescribeUserScramCredentials",
    kafka: "Entries with no user name",
    millrace: "Entries with the names that were asked for",
    reason: "A client can match them to its request",
    excuses: [/^DescribeUserScramCredentials \| .* \| results\[(|bob)\] \| .*CLUSTER_AUTHORIZATION_FAILED/],
  },
];

export const DIFFERENCES: Readonly<Record<string, readonly Difference[]>> = {
  "Features that Millrace lacks": FEATURES,
  "Consequences of Millrace's design": DESIGN,
  "Bad input": BAD_INPUT,
  "Details of responses": DETAILS,
};
