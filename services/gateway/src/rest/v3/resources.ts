import { GatewayError } from "../../messages/errors.ts";
import type { TopicPartition } from "../../messages/types.ts";
import type { RestRequest } from "../routing/route.ts";
import type { Fields, ResourceKind } from "./replies.ts";

export const CLUSTER = "/v3/clusters/{cluster_id}";
export const TOPIC = `${CLUSTER}/topics/{topic}`;
export const PARTITION = `${TOPIC}/partitions/{partition}`;
export const BROKER = `${CLUSTER}/brokers/{broker_id}`;
/** In place of an id, it stands for the whole collection. */
export const EVERY = "-";

export function notFound(what: string, field: string): GatewayError {
  return new GatewayError("NOT_FOUND", `${what} cannot be found.`, { field });
}

/** A node in v3's tree of resources. Each response names its own URL and links to related ones. */
export class Resource {
  readonly clusterId: string;
  readonly #url: string;
  readonly #name: string | undefined;

  private constructor(clusterId: string, url: string, name?: string) {
    this.clusterId = clusterId;
    this.#url = url;
    this.#name = name;
  }

  static ofCluster(baseUrl: string, clusterId: string): Resource {
    return new Resource(clusterId, `${baseUrl}/v3/clusters/${clusterId}`, `crn:///kafka=${clusterId}`);
  }

  /** The cluster that the request's path names, which must be this one. */
  static of({ call, baseUrl, param }: RestRequest): Resource {
    if (param("cluster_id") !== call.image.clusterId)
      throw notFound(`Cluster ${param("cluster_id")}`, "cluster_id");
    return Resource.ofCluster(baseUrl, call.image.clusterId);
  }

  /** One of a collection, such as ("topics", "orders"). */
  item(collection: string, id: string | number): Resource {
    const escaped = encodeURIComponent(id);
    return new Resource(
      this.clusterId,
      `${this.#url}/${collection}/${escaped}`,
      `${this.#name}/${collection.replace(/s$/, "")}=${escaped}`,
    );
  }

  part(name: string): Resource {
    return new Resource(this.clusterId, `${this.#url}/${name}`, `${this.#name}/${name}`);
  }

  partition({ topic, partition }: TopicPartition): Resource {
    return this.item("topics", topic).item("partitions", partition);
  }

  /** What a query finds here. It has an address, but no name. */
  search(query: Record<string, string>): Resource {
    return new Resource(this.clusterId, `${this.#url}?${new URLSearchParams(query)}`);
  }

  get link(): { related: string } {
    return { related: this.#url };
  }

  resource<Of extends ResourceKind>(kind: Of, fields: Fields<Of>): object {
    return {
      kind: `Kafka${kind}`,
      metadata: { self: this.#url, resource_name: this.#name },
      cluster_id: this.clusterId,
      ...fields,
    };
  }

  list(kind: ResourceKind, data: readonly object[]): object {
    return listAt(this.#url, kind, data);
  }

  /** The text of a list that is too long to hold at once. Nothing is sent before the first page is known. */
  async *pagedList(kind: ResourceKind, pages: AsyncIterable<readonly object[]>): AsyncGenerator<string> {
    const empty = JSON.stringify(this.list(kind, []));
    const end = "]}";
    let hasBegun = false;
    for await (const page of pages) {
      if (page.length === 0) continue;
      yield (hasBegun ? "," : empty.slice(0, -end.length)) + JSON.stringify(page).slice(1, -1);
      hasBegun = true;
    }
    yield hasBegun ? end : empty;
  }
}

export function listAt(self: string, kind: ResourceKind, data: readonly object[]): object {
  return { kind: `Kafka${kind}List`, metadata: { self, next: null }, data };
}
