import type { ClusterImage, Position } from "@millrace/metadata";
import { Operation, ResourceType } from "@millrace/protocol";
import { errorMessage, type Host, type Logger, type Settings } from "@millrace/runtime";
import { canonicalAddress } from "../acls/address.ts";
import { AuditLog } from "./audit-log.ts";
import type { Authorizer, Identity } from "./authorizer.ts";
import { Caller, INTERNAL_PRINCIPAL, type Policy } from "./caller.ts";
import { loadAuthorizer } from "./load-authorizer.ts";

export interface Callers {
  /** Without one, everything is allowed and the ACL APIs answer SECURITY_DISABLED. */
  readonly hasAuthorizer: boolean;
  /** An empty principal is a service acting for itself, so pass only what was authenticated. */
  of(identity: Identity): Caller;
  /** Lets an authorizer from a module release what it holds. */
  close(): Promise<void>;
}

export interface CallersOptions {
  readonly host: Pick<Host, "clock" | "logger">;
  readonly settings: Settings;
  /** A function, where the service replaces its image. */
  readonly image: ClusterImage | (() => ClusterImage);
}

export async function createCallers({ host, settings, image }: CallersOptions): Promise<Callers> {
  const currentImage = typeof image === "function" ? image : (): ClusterImage => image;
  const authorizer = await loadAuthorizer({ settings, logger: host.logger, image: currentImage });
  const policy = policyOf(
    authorizer ?? unlessBrokersAuthorize(currentImage, host.logger),
    new Set([INTERNAL_PRINCIPAL, ...settings["super.users"]]),
    new AuditLog(host),
  );
  return {
    hasAuthorizer: authorizer !== undefined,
    of: ({ principal, clientAddress, clientId }) =>
      new Caller({ principal, clientAddress: canonicalAddress(clientAddress), clientId }, policy),
    close: async () => authorizer?.close?.(),
  };
}

/** A service that was started without the authorizer that the brokers have would be a way around it. */
function unlessBrokersAuthorize(image: () => ClusterImage, logger: Logger): Authorizer {
  let position: Position | undefined;
  let isOpen = true;
  const allows = (): boolean => {
    if (image().position === position) return isOpen;
    position = image().position;
    const wasOpen = isOpen;
    // While brokers restart one by one to turn authorization on, the cluster is open anyway.
    const brokers = [...image().members("broker").values()];
    isOpen =
      brokers.length === 0 || brokers.some(({ defaults }) => defaults["authorizer.class.name"] === undefined);
    if (wasOpen && !isOpen) {
      logger.error(
        "authorizer.class.name: the brokers have it and this service does not, so it denies every client. Set it here too.",
      );
    }
    return isOpen;
  };
  return { authorize: allows, authorizeAny: allows };
}

function nameIn(names: Readonly<Record<string, number>>, code: number): string | undefined {
  return Object.keys(names).find((name) => names[name] === code);
}

function policyOf(authorizer: Authorizer, superUsers: ReadonlySet<string>, audit: AuditLog): Policy {
  return {
    allows(identity, operation, type, name) {
      if (superUsers.has(identity.principal)) return true;
      try {
        const answer =
          name === undefined
            ? authorizer.authorizeAny(identity, operation, type)
            : authorizer.authorize(identity, operation, type, name);
        return answer === true;
      } catch (error) {
        audit.denied(identity, { authorizerFault: errorMessage(error) });
        return false;
      }
    },
    denied: (identity, operation, type, resourceName) =>
      audit.denied(identity, {
        operation: nameIn(Operation, operation),
        resourceType: nameIn(ResourceType, type),
        resourceName,
      }),
    changed: (identity, action, details) => audit.changed(identity, action, details),
  };
}
