import { internalPartitionFor, OFFSETS_TOPIC } from "@millrace/metadata";
import { describeGroup, listGroups } from "../../admin/describe-groups.ts";
import type { KafkaClient } from "../../kafka/client.ts";
import { keyOf, sum } from "../../messages/topic-partitions.ts";
import type { Group, GroupMember, GroupPartition, Lag, TopicPartition } from "../../messages/types.ts";
import { type RestRequest, type Route, route } from "../routing/route.ts";
import { type Fields, returnsList, returnsOne } from "./replies.ts";
import { CLUSTER, notFound, Resource } from "./resources.ts";

const GROUPS = "consumer-groups";

type Lagging = GroupPartition & { lag: Lag; committedOffset: number; endOffset: number };

const hasLag = (at: GroupPartition): at is Lagging =>
  Boolean(at.lag) && at.committedOffset !== undefined && at.endOffset !== undefined;

/** The broker that Kafka's clients are sent to: the leader of the group's offsets, or else a live one. */
function coordinatingBroker({ image, brokers }: KafkaClient, group: string): number {
  const partitions = image.topics.get(OFFSETS_TOPIC)?.partitions ?? [];
  const index = internalPartitionFor(group, partitions.length);
  const live = brokers.liveIds;
  return live.find((id) => id === partitions[index]?.leader) ?? live[index % live.length] ?? -1;
}

/** One group, as each of v3's routes shows it. */
class GroupViews {
  readonly #cluster: Resource;
  readonly #self: Resource;
  readonly #group: Group;

  constructor(cluster: Resource, group: Group) {
    this.#cluster = cluster;
    this.#self = cluster.item(GROUPS, group.name);
    this.#group = group;
  }

  group(client: KafkaClient): object {
    const { name, type, protocolType, assignor, state, members } = this.#group;
    return this.#self.resource("ConsumerGroup", {
      consumer_group_id: name,
      is_simple: protocolType === "",
      partition_assignor: assignor,
      state: state.replace(/(?<=.)[A-Z]/g, "_$&").toUpperCase(),
      type: type.toUpperCase(),
      is_mixed_consumer_group: members.some((member) => member.type !== type),
      coordinator: this.#cluster.item("brokers", coordinatingBroker(client, name)).link,
      consumers: this.#self.part("consumers").link,
      lag_summary: this.#self.part("lag-summary").link,
    });
  }

  consumers(): object {
    return this.#self.part("consumers").list(
      "Consumer",
      this.#group.members.map(({ memberId }) => this.consumer(memberId)),
    );
  }

  consumer(memberId: string): object {
    const self = this.#self.item("consumers", this.#member(memberId).memberId);
    return self.resource("Consumer", {
      ...this.#consumerFields(memberId),
      assignments: self.part("assignments").link,
    });
  }

  assignments(memberId: string): object {
    const data = this.#member(memberId).partitions.map((at) => this.#assignmentView(memberId, at));
    return this.#self.item("consumers", memberId).part("assignments").list("ConsumerAssignment", data);
  }

  assignment(memberId: string, at: TopicPartition): object {
    if (!this.#member(memberId).partitions.some((held) => keyOf(held) === keyOf(at)))
      throw notFound(`An assignment of partition ${keyOf(at)}`, "partition");
    return this.#assignmentView(memberId, at);
  }

  lags(): object {
    return this.#self.part("lags").list(
      "ConsumerLag",
      this.#worstFirst().map((at) => this.#lagView(at)),
    );
  }

  lag(at: TopicPartition): object {
    const found = this.#worstFirst().find((lagging) => keyOf(lagging) === keyOf(at));
    if (found === undefined) throw notFound(`An offset for partition ${keyOf(at)}`, "partition");
    return this.#lagView(found);
  }

  lagSummary(): object {
    const lags = this.#worstFirst();
    const [worst] = lags;
    if (worst === undefined) throw notFound("An offset of the group", "group");
    const consumer = this.#consumerFields(worst.memberId);
    return this.#self.part("lag-summary").resource("ConsumerGroupLagSummary", {
      consumer_group_id: consumer.consumer_group_id,
      max_lag_consumer_id: consumer.consumer_id,
      max_lag_instance_id: consumer.instance_id,
      max_lag_client_id: consumer.client_id,
      max_lag_topic_name: worst.topic,
      max_lag_partition_id: worst.partition,
      max_lag: worst.lag.records,
      total_lag: sum(lags.map(({ lag }) => lag.records)),
      max_lag_seconds: this.#group.lag?.seconds ?? null,
      max_lag_consumer: this.#self.item("consumers", worst.memberId).link,
      max_lag_partition: this.#cluster.partition(worst).link,
    });
  }

  #assignmentView(memberId: string, { topic, partition }: TopicPartition): object {
    const self = this.#self.item("consumers", memberId).item("assignments", topic);
    return self.item("partitions", partition).resource("ConsumerAssignment", {
      consumer_group_id: this.#group.name,
      consumer_id: memberId,
      topic_name: topic,
      partition_id: partition,
      partition: this.#cluster.partition({ topic, partition }).link,
      lag: this.#self.item("lags", topic).item("partitions", partition).link,
    });
  }

  #lagView({ topic, partition, memberId, committedOffset, endOffset, lag }: Lagging): object {
    return this.#self
      .item("lags", topic)
      .item("partitions", partition)
      .resource("ConsumerLag", {
        topic_name: topic,
        partition_id: partition,
        ...this.#consumerFields(memberId),
        current_offset: committedOffset,
        log_end_offset: endOffset,
        lag: lag.records,
        lag_seconds: lag.seconds ?? null,
      });
  }

  #worstFirst(): Lagging[] {
    return this.#group.partitions.filter(hasLag).sort((a, b) => b.lag.records - a.lag.records);
  }

  #member(id: string): GroupMember {
    const member = this.#group.members.find(({ memberId }) => memberId === id);
    if (member === undefined) throw notFound(`Consumer ${id}`, "consumer_id");
    return member;
  }

  #consumerFields(id: string): Omit<Fields<"Consumer">, "assignments"> {
    const member = this.#group.members.find(({ memberId }) => memberId === id);
    return {
      consumer_group_id: this.#group.name,
      consumer_id: id,
      instance_id: member?.instanceId || null,
      client_id: member?.clientId ?? "",
    };
  }
}

function groupRoute(
  below: string,
  summary: string,
  documented: Route["documented"],
  show: (views: GroupViews, request: RestRequest) => object,
): Route {
  return route({
    method: "GET",
    path: `${CLUSTER}/${GROUPS}/{group}${below}`,
    summary,
    access: "checked",
    documented,
    async handle(request) {
      const cluster = Resource.of(request);
      const { group } = await describeGroup(request.call, { group: request.param("group") });
      return show(new GroupViews(cluster, group), request);
    },
  });
}

const partitionIn = ({ param, numberParam }: RestRequest): TopicPartition => ({
  topic: param("topic"),
  partition: numberParam("partition"),
});

export const groupRoutes = [
  route({
    method: "GET",
    path: `${CLUSTER}/${GROUPS}`,
    summary: "Lists the consumer groups.",
    access: "filtered",
    documented: returnsList("ConsumerGroup"),
    async handle(request) {
      const cluster = Resource.of(request);
      const { groups } = await listGroups(request.call, { states: [], includeDetails: true });
      return cluster.part(GROUPS).list(
        "ConsumerGroup",
        groups.map((group) => new GroupViews(cluster, group).group(request.call)),
      );
    },
  }),
  groupRoute("", "Shows a group.", returnsOne("ConsumerGroup"), (views, { call }) => views.group(call)),
  groupRoute("/consumers", "Lists a group's members.", returnsList("Consumer"), (views) => views.consumers()),
  groupRoute("/consumers/{consumer_id}", "Shows a member.", returnsOne("Consumer"), (views, { param }) =>
    views.consumer(param("consumer_id")),
  ),
  groupRoute(
    "/consumers/{consumer_id}/assignments",
    "Lists a member's partitions.",
    returnsList("ConsumerAssignment"),
    (views, { param }) => views.assignments(param("consumer_id")),
  ),
  groupRoute(
    "/consumers/{consumer_id}/assignments/{topic}/partitions/{partition}",
    "Shows one of a member's partitions.",
    returnsOne("ConsumerAssignment"),
    (views, request) => views.assignment(request.param("consumer_id"), partitionIn(request)),
  ),
  groupRoute(
    "/lag-summary",
    "Shows a group's total and greatest lag.",
    returnsOne("ConsumerGroupLagSummary"),
    (views) => views.lagSummary(),
  ),
  groupRoute(
    "/lags",
    "Lists the lag of each partition, in records and in seconds, the greatest first.",
    returnsList("ConsumerLag"),
    (views) => views.lags(),
  ),
  groupRoute(
    "/lags/{topic}/partitions/{partition}",
    "Shows the lag of one partition.",
    returnsOne("ConsumerLag"),
    (views, request) => views.lag(partitionIn(request)),
  ),
];
