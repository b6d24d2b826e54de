import { type Static, type TSchema, Type } from "typebox";

const [Text, Int, Flag] = [Type.String(), Type.Integer(), Type.Boolean()];
const TextOrNull = Type.Union([Text, Type.Null()]);
const SecondsOrNull = Type.Union([Type.Number(), Type.Null()]);
const Link = Type.Object({ related: Text });

const PARTITION = { topic_name: Text, partition_id: Int };
const CONSUMER = { consumer_group_id: Text, consumer_id: Text, instance_id: TextOrNull, client_id: Text };
const CONFIG = {
  name: Text,
  value: TextOrNull,
  is_default: Flag,
  is_read_only: Flag,
  is_sensitive: Flag,
  source: Text,
  synonyms: Type.Array(Type.Object({ name: Text, value: TextOrNull, source: Text })),
};

/** The fields of each kind of resource. The compiler holds the routes to them, and the docs show them. */
const KINDS = {
  Cluster: Type.Object({
    controller: Type.Optional(Link),
    acls: Link,
    brokers: Link,
    broker_configs: Link,
    consumer_groups: Link,
    topics: Link,
    partition_reassignments: Link,
  }),
  Broker: Type.Object({
    broker_id: Int,
    host: Type.Optional(Text),
    port: Type.Optional(Int),
    rack: TextOrNull,
    configs: Link,
    partition_replicas: Link,
  }),
  Topic: Type.Object({
    topic_name: Text,
    is_internal: Flag,
    replication_factor: Int,
    partitions_count: Int,
    partitions: Link,
    configs: Link,
    partition_reassignments: Link,
    authorized_operations: Type.Array(Text),
  }),
  Partition: Type.Object({ ...PARTITION, leader: Type.Optional(Link), replicas: Link, reassignment: Link }),
  PartitionWithOffsets: Type.Object({ ...PARTITION, earliest_offset: Int, latest_offset: Int }),
  Replica: Type.Object({ ...PARTITION, broker_id: Int, is_leader: Flag, is_in_sync: Flag, broker: Link }),
  Reassignment: Type.Object({
    ...PARTITION,
    adding_replicas: Type.Array(Int),
    removing_replicas: Type.Array(Int),
    replicas: Link,
  }),
  TopicConfig: Type.Object({ topic_name: Text, ...CONFIG }),
  BrokerConfig: Type.Object({ broker_id: Int, ...CONFIG }),
  ClusterConfig: Type.Object({ config_type: Text, ...CONFIG }),
  Acl: Type.Object({
    resource_type: Text,
    resource_name: Text,
    pattern_type: Text,
    principal: Text,
    host: Text,
    operation: Text,
    permission: Text,
  }),
  ConsumerGroup: Type.Object({
    consumer_group_id: Text,
    is_simple: Flag,
    partition_assignor: Text,
    state: Text,
    type: Text,
    is_mixed_consumer_group: Flag,
    coordinator: Link,
    consumers: Link,
    lag_summary: Link,
  }),
  Consumer: Type.Object({ ...CONSUMER, assignments: Link }),
  ConsumerAssignment: Type.Object({
    consumer_group_id: Text,
    consumer_id: Text,
    ...PARTITION,
    partition: Link,
    lag: Link,
  }),
  ConsumerLag: Type.Object({
    ...CONSUMER,
    ...PARTITION,
    current_offset: Int,
    log_end_offset: Int,
    lag: Int,
    lag_seconds: SecondsOrNull,
  }),
  ConsumerGroupLagSummary: Type.Object({
    consumer_group_id: Text,
    max_lag_consumer_id: Text,
    max_lag_instance_id: TextOrNull,
    max_lag_client_id: Text,
    max_lag_topic_name: Text,
    max_lag_partition_id: Int,
    max_lag: Int,
    total_lag: Int,
    max_lag_seconds: SecondsOrNull,
    max_lag_consumer: Link,
    max_lag_partition: Link,
  }),
};

export type ResourceKind = keyof typeof KINDS;
export type Fields<Of extends ResourceKind> = Static<(typeof KINDS)[Of]>;

export function resourceSchema(kind: ResourceKind): TSchema {
  return Type.Object({
    kind: Type.Enum([`Kafka${kind}`]),
    metadata: Type.Object({ self: Text, resource_name: Type.Optional(Text) }),
    cluster_id: Text,
    ...KINDS[kind].properties,
  });
}

/** For the docs of a route that answers with one resource. */
export function returnsOne(kind: ResourceKind): { response: object } {
  return { response: resourceSchema(kind) };
}

export function returnsList(kind: ResourceKind): { response: object } {
  return {
    response: Type.Object({
      kind: Type.Enum([`Kafka${kind}List`]),
      metadata: Type.Object({ self: Text, next: TextOrNull }),
      data: Type.Array(resourceSchema(kind)),
    }),
  };
}
