import { GatewayError } from "../../core/failure.ts";
import type { Exchange } from "../route.ts";

export const CLUSTER = "/v3/clusters/{cluster_id}";

export function notFound(what: string, field: string): GatewayError {
  return new GatewayError("NOT_FOUND", `${what} cannot be found.`, { field });
}

/** A place in v3's tree of resources. Each answer names its own, and links to those around it. */
export class Place {
  readonly clusterId: string;
  readonly #url: string;
  readonly #name: string;

  private constructor(clusterId: string, url: string, name: string) {
    this.clusterId = clusterId;
    this.#url = url;
    this.#name = name;
  }

  static ofCluster(baseUrl: string, clusterId: string): Place {
    return new Place(clusterId, `${baseUrl}/v3/clusters/${clusterId}`, `crn:///kafka=${clusterId}`);
  }

  /** The cluster that the request's path names, which must be this one. */
  static of({ call, baseUrl, param }: Exchange): Place {
    if (param("cluster_id") !== call.image.clusterId)
      throw notFound(`Cluster ${param("cluster_id")}`, "cluster_id");
    return Place.ofCluster(baseUrl, call.image.clusterId);
  }

  /** One of a collection, such as ("topics", "orders"). */
  item(collection: string, id: string | number): Place {
    const escaped = encodeURIComponent(id);
    return new Place(
      this.clusterId,
      `${this.#url}/${collection}/${escaped}`,
      `${this.#name}/${collection.replace(/s$/, "")}=${escaped}`,
    );
  }

  part(name: string): Place {
    return new Place(this.clusterId, `${this.#url}/${name}`, `${this.#name}/${name}`);
  }

  get link(): { related: string } {
    return { related: this.#url };
  }

  resource(kind: string, fields: object): object {
    return {
      kind: `Kafka${kind}`,
      metadata: { self: this.#url, resource_name: this.#name },
      cluster_id: this.clusterId,
      ...fields,
    };
  }

  list(kind: string, data: readonly object[]): object {
    return listAt(this.#url, kind, data);
  }
}

export function listAt(self: string, kind: string, data: readonly object[]): object {
  return { kind: `Kafka${kind}List`, metadata: { self, next: null }, data };
}
