import { CLUSTER_NAME, Operation, ResourceType } from "@millrace/protocol";
import type { Identity } from "./authorizer.ts";

/** Who a client is on a listener with no authentication. */
export const ANONYMOUS = "User:ANONYMOUS";
/** A service that acts for itself. No client can have it, since theirs start with "User:". */
export const INTERNAL_PRINCIPAL = "";

const { READ, WRITE, CREATE, DELETE, ALTER, DESCRIBE, DESCRIBE_CONFIGS, ALTER_CONFIGS } = Operation;

const OPERATIONS_OF: ReadonlyMap<ResourceType, readonly Operation[]> = new Map<ResourceType, Operation[]>([
  [ResourceType.TOPIC, [READ, WRITE, CREATE, DELETE, ALTER, DESCRIBE, DESCRIBE_CONFIGS, ALTER_CONFIGS]],
  [ResourceType.GROUP, [READ, DELETE, DESCRIBE, DESCRIBE_CONFIGS, ALTER_CONFIGS]],
  [
    ResourceType.CLUSTER,
    [
      CREATE,
      ALTER,
      DESCRIBE,
      Operation.CLUSTER_ACTION,
      DESCRIBE_CONFIGS,
      ALTER_CONFIGS,
      Operation.IDEMPOTENT_WRITE,
    ],
  ],
]);

/** Authorizes and audits for a caller. Without a name, a check is about any resource of the type. */
export interface Policy {
  allows(identity: Identity, operation: Operation, type: ResourceType, name?: string): boolean;
  denied(identity: Identity, operation: Operation, type: ResourceType, name?: string): void;
  changed(identity: Identity, action: string, details: object): void;
}

/** The sender of a request. It holds no decisions, so a changed ACL applies to open connections. */
export class Caller implements Identity {
  readonly principal: string;
  readonly clientAddress: string;
  readonly clientId: string;
  readonly #policy: Policy;

  constructor({ principal, clientAddress, clientId }: Identity, policy: Policy) {
    this.principal = principal;
    this.clientAddress = clientAddress;
    this.clientId = clientId;
    this.#policy = policy;
  }

  get isInternal(): boolean {
    return this.principal === INTERNAL_PRINCIPAL;
  }

  /** A denial goes to the audit log. */
  may(operation: Operation, type: ResourceType, name: string): boolean {
    return this.#check(operation, type, name);
  }

  mayOnCluster(operation: Operation): boolean {
    return this.#check(operation, ResourceType.CLUSTER, CLUSTER_NAME);
  }

  /** On at least one resource: a producer id goes to whoever may write to some topic. */
  mayOnAny(operation: Operation, type: ResourceType): boolean {
    return this.#check(operation, type);
  }

  /** For filtering a listing, or for a first try that has a fallback: a "no" is not audited. */
  mayWithoutAudit(operation: Operation, type: ResourceType, name: string): boolean {
    return this.#policy.allows(this, operation, type, name);
  }

  /** The bit field of Metadata, DescribeGroups and DescribeCluster. */
  authorizedOperations(type: ResourceType, name: string): number {
    return (OPERATIONS_OF.get(type) ?? [])
      .filter((operation) => this.mayWithoutAudit(operation, type, name))
      .reduce<number>((bits, operation) => bits | (1 << operation), 0);
  }

  /** The same for the cluster, where a caller that may not describe it is told of none. */
  authorizedClusterOperations(): number {
    return this.mayOnCluster(DESCRIBE) ? this.authorizedOperations(ResourceType.CLUSTER, CLUSTER_NAME) : 0;
  }

  /** Records an admin change that this caller made. The details must hold no secret. */
  audit(action: string, details: object): void {
    this.#policy.changed(this, action, details);
  }

  #check(operation: Operation, type: ResourceType, name?: string): boolean {
    if (this.#policy.allows(this, operation, type, name)) return true;
    this.#policy.denied(this, operation, type, name);
    return false;
  }
}

export const INTERNAL_CALLER: Caller = new Caller(
  { principal: INTERNAL_PRINCIPAL, clientAddress: "", clientId: "" },
  { allows: () => true, denied() {}, changed() {} },
);
