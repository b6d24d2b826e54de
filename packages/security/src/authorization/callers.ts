import type { ClusterImage } from "@millrace/metadata";
import { Operation, ResourceType } from "@millrace/protocol";
import { errorMessage, type Host, type Settings } from "@millrace/runtime";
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
    authorizer,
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

function nameIn(names: Readonly<Record<string, number>>, code: number): string | undefined {
  return Object.keys(names).find((name) => names[name] === code);
}

function policyOf(
  authorizer: Authorizer | undefined,
  superUsers: ReadonlySet<string>,
  audit: AuditLog,
): Policy {
  return {
    allows(who, operation, type, name) {
      if (authorizer === undefined || superUsers.has(who.principal)) return true;
      try {
        const answer =
          name === undefined
            ? authorizer.authorizeAny(who, operation, type)
            : authorizer.authorize(who, operation, type, name);
        return answer === true;
      } catch (error) {
        audit.denied(who, { authorizerFault: errorMessage(error) });
        return false;
      }
    },
    denied: (who, operation, type, resourceName) =>
      audit.denied(who, {
        operation: nameIn(Operation, operation),
        resourceType: nameIn(ResourceType, type),
        resourceName,
      }),
    changed: (who, action, details) => audit.changed(who, action, details),
  };
}
