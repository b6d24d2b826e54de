import { describeGroup, listGroups } from "../../core/admin/group-views.ts";
import type { Group, GroupMember, GroupPartition } from "../../core/messages.ts";
import { type Exchange, type Route, route } from "../route.ts";
import { CLUSTER, notFound, Place } from "./resources.ts";

const GROUPS = "consumer-groups";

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

  group(): object {
    const { protocolType, assignor, state } = this.#group;
    return this.#resource(this.#place, "ConsumerGroup", {
      is_simple: protocolType === "",
      partition_assignor: assignor,
      state: state.replace(/(?<=.)[A-Z]/g, "_$&").toUpperCase(),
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
    return this.#resource(place, "Consumer", {
      ...this.#who(memberId),
      assignments: place.part("assignments").link,
    });
  }

  assignments(memberId: string): object {
    const place = this.#place.item("consumers", memberId);
    const data = this.#member(memberId).partitions.map(({ topic, partition }) =>
      this.#resource(place.item("assignments", topic).item("partitions", partition), "ConsumerAssignment", {
        consumer_id: memberId,
        topic_name: topic,
        partition_id: partition,
        partition: this.#cluster.item("topics", topic).item("partitions", partition).link,
        lag: this.#place.item("lags", topic).item("partitions", partition).link,
      }),
    );
    return place.part("assignments").list("ConsumerAssignment", data);
  }

  lags(): object {
    return this.#place.part("lags").list(
      "ConsumerLag",
      this.#worstFirst().map((at) => this.#lagView(at)),
    );
  }

  lag(topic: string, partition: number): object {
    const found = this.#worstFirst().find((at) => at.topic === topic && at.partition === partition);
    if (found === undefined) throw notFound(`An offset for partition ${topic}-${partition}`, "partition");
    return this.#lagView(found);
  }

  lagSummary(): object {
    const [worst] = this.#worstFirst();
    if (worst === undefined) throw notFound("An offset of the group", "group");
    const who = this.#who(worst.memberId);
    return this.#resource(this.#place.part("lag-summary"), "ConsumerGroupLagSummary", {
      max_lag_consumer_id: who.consumer_id,
      max_lag_instance_id: who.instance_id,
      max_lag_client_id: who.client_id,
      max_lag_topic_name: worst.topic,
      max_lag_partition_id: worst.partition,
      max_lag: worst.lag?.records,
      total_lag: this.#group.lag?.records,
      max_lag_seconds: this.#group.lag?.seconds ?? null,
      max_lag_consumer: this.#place.item("consumers", worst.memberId).link,
      max_lag_partition: this.#cluster.item("topics", worst.topic).item("partitions", worst.partition).link,
    });
  }

  #lagView({ topic, partition, memberId, committedOffset, endOffset, lag }: GroupPartition): object {
    return this.#resource(this.#place.item("lags", topic).item("partitions", partition), "ConsumerLag", {
      topic_name: topic,
      partition_id: partition,
      ...this.#who(memberId),
      current_offset: committedOffset,
      log_end_offset: endOffset,
      lag: lag?.records,
      lag_seconds: lag?.seconds ?? null,
    });
  }

  #worstFirst(): GroupPartition[] {
    return this.#group.partitions
      .filter(({ lag }) => lag)
      .sort((a, b) => (b.lag?.records ?? 0) - (a.lag?.records ?? 0));
  }

  #member(id: string): GroupMember {
    const member = this.#group.members.find(({ memberId }) => memberId === id);
    if (member === undefined) throw notFound(`Consumer ${id}`, "consumer_id");
    return member;
  }

  #who(id: string): { consumer_id: string; instance_id: string | null; client_id: string } {
    const member = this.#group.members.find(({ memberId }) => memberId === id);
    return { consumer_id: id, instance_id: member?.instanceId || null, client_id: member?.clientId ?? "" };
  }

  #resource(place: Place, kind: string, fields: object): object {
    return place.resource(kind, { consumer_group_id: this.#group.name, ...fields });
  }
}

function groupRoute(
  below: string,
  summary: string,
  show: (views: GroupViews, exchange: Exchange) => object,
): Route {
  return route({
    method: "GET",
    path: `${CLUSTER}/${GROUPS}/{group}${below}`,
    summary,
    access: "checked",
    async handle(exchange) {
      const cluster = Place.of(exchange);
      const { group } = await describeGroup(exchange.call, { group: exchange.param("group") });
      return show(new GroupViews(cluster, group), exchange);
    },
  });
}

export const groupRoutes = [
  route({
    method: "GET",
    path: `${CLUSTER}/${GROUPS}`,
    summary: "Lists the consumer groups.",
    access: "filtered",
    async handle(exchange) {
      const cluster = Place.of(exchange);
      const { groups } = await listGroups(exchange.call, { states: [], includeDetails: true });
      return cluster.part(GROUPS).list(
        "ConsumerGroup",
        groups.map((group) => new GroupViews(cluster, group).group()),
      );
    },
  }),
  groupRoute("", "Shows a group.", (views) => views.group()),
  groupRoute("/consumers", "Lists a group's members.", (views) => views.consumers()),
  groupRoute("/consumers/{consumer_id}", "Shows a member.", (views, { param }) =>
    views.consumer(param("consumer_id")),
  ),
  groupRoute("/consumers/{consumer_id}/assignments", "Lists a member's partitions.", (views, { param }) =>
    views.assignments(param("consumer_id")),
  ),
  groupRoute("/lag-summary", "Shows a group's total and greatest lag.", (views) => views.lagSummary()),
  groupRoute(
    "/lags",
    "Lists the lag of each partition, in records and in seconds, the greatest first.",
    (views) => views.lags(),
  ),
  groupRoute(
    "/lags/{topic}/partitions/{partition}",
    "Shows the lag of one partition.",
    (views, { param, numberParam }) => views.lag(param("topic"), numberParam("partition")),
  ),
];
