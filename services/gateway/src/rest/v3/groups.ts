import { internalPartitionFor, OFFSETS_TOPIC } from "@millrace/metadata";
import { describeGroup, listGroups } from "../../core/admin/group-views.ts";
import type { Group, GroupMember, GroupPartition, Lag, TopicPartition } from "../../core/messages.ts";
import { keyOf, sum } from "../../core/partitions.ts";
import type { Session } from "../../core/session.ts";
import { type Exchange, type Route, route } from "../route.ts";
import { answersList, answersOne, type Fields } from "./replies.ts";
import { CLUSTER, notFound, Place } from "./resources.ts";

const GROUPS = "consumer-groups";

type Lagging = GroupPartition & { lag: Lag; committedOffset: number; endOffset: number };

const hasLag = (at: GroupPartition): at is Lagging =>
  Boolean(at.lag) && at.committedOffset !== undefined && at.endOffset !== undefined;

/** The broker that Kafka's clients are sent to: the leader of the group's offsets, or else a live one. */
function coordinatingBroker({ image, core }: Session, group: string): number {
  const partitions = image.topics.get(OFFSETS_TOPIC)?.partitions ?? [];
  const index = internalPartitionFor(group, partitions.length);
  const live = core.brokers.liveIds;
  return live.find((id) => id === partitions[index]?.leader) ?? live[index % live.length] ?? -1;
}

/** One group, as each of v3's routes shows it. */
class GroupViews {
  readonly #cluster: Place;
  readonly #place: Place;
  readonly #group: Group;

  constructor(cluster: Place, group: Group) {
    this.#cluster = cluster;
    this.#place = cluster.item(GROUPS, group.name);
    this.#group = group;
  }

  group(session: Session): object {
    const { name, protocolType, assignor, state } = this.#group;
    return this.#place.resource("ConsumerGroup", {
      consumer_group_id: name,
      is_simple: protocolType === "",
      partition_assignor: assignor,
      state: state.replace(/(?<=.)[A-Z]/g, "_$&").toUpperCase(),
      type: "CLASSIC",
      is_mixed_consumer_group: false,
      coordinator: this.#cluster.item("brokers", coordinatingBroker(session, name)).link,
      consumers: this.#place.part("consumers").link,
      lag_summary: this.#place.part("lag-summary").link,
    });
  }

  consumers(): object {
    return this.#place.part("consumers").list(
      "Consumer",
      this.#group.members.map(({ memberId }) => this.consumer(memberId)),
    );
  }

  consumer(memberId: string): object {
    const place = this.#place.item("consumers", this.#member(memberId).memberId);
    return place.resource("Consumer", {
      ...this.#who(memberId),
      assignments: place.part("assignments").link,
    });
  }

  assignments(memberId: string): object {
    const data = this.#member(memberId).partitions.map((at) => this.#assignmentView(memberId, at));
    return this.#place.item("consumers", memberId).part("assignments").list("ConsumerAssignment", data);
  }

  assignment(memberId: string, at: TopicPartition): object {
    if (!this.#member(memberId).partitions.some((held) => keyOf(held) === keyOf(at)))
      throw notFound(`An assignment of partition ${keyOf(at)}`, "partition");
    return this.#assignmentView(memberId, at);
  }

  lags(): object {
    return this.#place.part("lags").list(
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
    const who = this.#who(worst.memberId);
    return this.#place.part("lag-summary").resource("ConsumerGroupLagSummary", {
      consumer_group_id: who.consumer_group_id,
      max_lag_consumer_id: who.consumer_id,
      max_lag_instance_id: who.instance_id,
      max_lag_client_id: who.client_id,
      max_lag_topic_name: worst.topic,
      max_lag_partition_id: worst.partition,
      max_lag: worst.lag.records,
      total_lag: sum(lags.map(({ lag }) => lag.records)),
      max_lag_seconds: this.#group.lag?.seconds ?? null,
      max_lag_consumer: this.#place.item("consumers", worst.memberId).link,
      max_lag_partition: this.#cluster.partition(worst).link,
    });
  }

  #assignmentView(memberId: string, { topic, partition }: TopicPartition): object {
    const place = this.#place.item("consumers", memberId).item("assignments", topic);
    return place.item("partitions", partition).resource("ConsumerAssignment", {
      consumer_group_id: this.#group.name,
      consumer_id: memberId,
      topic_name: topic,
      partition_id: partition,
      partition: this.#cluster.partition({ topic, partition }).link,
      lag: this.#place.item("lags", topic).item("partitions", partition).link,
    });
  }

  #lagView({ topic, partition, memberId, committedOffset, endOffset, lag }: Lagging): object {
    return this.#place
      .item("lags", topic)
      .item("partitions", partition)
      .resource("ConsumerLag", {
        topic_name: topic,
        partition_id: partition,
        ...this.#who(memberId),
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

  #who(id: string): Omit<Fields<"Consumer">, "assignments"> {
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
  show: (views: GroupViews, exchange: Exchange) => object,
): Route {
  return route({
    method: "GET",
    path: `${CLUSTER}/${GROUPS}/{group}${below}`,
    summary,
    access: "checked",
    documented,
    async handle(exchange) {
      const cluster = Place.of(exchange);
      const { group } = await describeGroup(exchange.call, { group: exchange.param("group") });
      return show(new GroupViews(cluster, group), exchange);
    },
  });
}

const partitionIn = ({ param, numberParam }: Exchange): TopicPartition => ({
  topic: param("topic"),
  partition: numberParam("partition"),
});

export const groupRoutes = [
  route({
    method: "GET",
    path: `${CLUSTER}/${GROUPS}`,
    summary: "Lists the consumer groups.",
    access: "filtered",
    documented: answersList("ConsumerGroup"),
    async handle(exchange) {
      const cluster = Place.of(exchange);
      const { groups } = await listGroups(exchange.call, { states: [], includeDetails: true });
      return cluster.part(GROUPS).list(
        "ConsumerGroup",
        groups.map((group) => new GroupViews(cluster, group).group(exchange.call)),
      );
    },
  }),
  groupRoute("", "Shows a group.", answersOne("ConsumerGroup"), (views, { call }) => views.group(call)),
  groupRoute("/consumers", "Lists a group's members.", answersList("Consumer"), (views) => views.consumers()),
  groupRoute("/consumers/{consumer_id}", "Shows a member.", answersOne("Consumer"), (views, { param }) =>
    views.consumer(param("consumer_id")),
  ),
  groupRoute(
    "/consumers/{consumer_id}/assignments",
    "Lists a member's partitions.",
    answersList("ConsumerAssignment"),
    (views, { param }) => views.assignments(param("consumer_id")),
  ),
  groupRoute(
    "/consumers/{consumer_id}/assignments/{topic}/partitions/{partition}",
    "Shows one of a member's partitions.",
    answersOne("ConsumerAssignment"),
    (views, exchange) => views.assignment(exchange.param("consumer_id"), partitionIn(exchange)),
  ),
  groupRoute(
    "/lag-summary",
    "Shows a group's total and greatest lag.",
    answersOne("ConsumerGroupLagSummary"),
    (views) => views.lagSummary(),
  ),
  groupRoute(
    "/lags",
    "Lists the lag of each partition, in records and in seconds, the greatest first.",
    answersList("ConsumerLag"),
    (views) => views.lags(),
  ),
  groupRoute(
    "/lags/{topic}/partitions/{partition}",
    "Shows the lag of one partition.",
    answersOne("ConsumerLag"),
    (views, exchange) => views.lag(partitionIn(exchange)),
  ),
];
