import type { ClusterImage } from "@millrace/metadata";
import type { Operation, ResourceType } from "@millrace/protocol";
import type { Logger, Settings } from "@millrace/runtime";

export interface Identity {
  /** Such as "User:alice". */
  readonly principal: string;
  /** An IP address, without a port. */
  readonly clientAddress: string;
  readonly clientId: string;
}

/**
 * Decides on the path of every request, so it answers at once. One that follows an outside policy
 * service keeps a local copy of the policy. Any answer but `true`, and any throw, is a denial.
 */
export interface Authorizer {
  authorize(identity: Identity, operation: Operation, type: ResourceType, name: string): boolean;
  /** Whether the operation is allowed on at least one resource of the type. */
  authorizeAny(identity: Identity, operation: Operation, type: ResourceType): boolean;
  close?(): void | Promise<void>;
}

export interface AuthorizerContext {
  readonly settings: Settings;
  readonly logger: Logger;
  image(): ClusterImage;
}

/** What the module named by authorizer.class.name exports. */
export interface AuthorizerModule {
  createAuthorizer(context: AuthorizerContext): Authorizer | Promise<Authorizer>;
}
