import { CLUSTER_NAME, ErrorCode, Operation, ResourceType } from "@millrace/protocol";
import type { RegistryState, Scope, StoredVersion } from "@millrace/schemas/registry";
import type { Caller } from "@millrace/security";
import { fromKafka, type GatewayError } from "../messages/errors.ts";
import { quoted } from "../messages/validation.ts";

const RIGHTS = {
  Describe: Operation.DESCRIBE,
  Write: Operation.WRITE,
  Delete: Operation.DELETE,
  AlterConfigs: Operation.ALTER_CONFIGS,
} as const;

/** Kafka's ACLs know no subjects, so a subject has the rights of the topic that it is named after. */
function topicOf(subject: string): string {
  return subject.replace(/(?<=.)-(key|value)$/, "");
}

function denied(what: string, errorMessage: string): GatewayError {
  return fromKafka({ errorCode: ErrorCode.TOPIC_AUTHORIZATION_FAILED, errorMessage }, what);
}

export function requireRight(caller: Caller, right: keyof typeof RIGHTS, scope: Scope): void {
  if (scope === null) {
    if (caller.may(RIGHTS[right], ResourceType.CLUSTER, CLUSTER_NAME)) return;
    const errorMessage = `you lack the right ${right} on the cluster.`;
    throw fromKafka(
      { errorCode: ErrorCode.CLUSTER_AUTHORIZATION_FAILED, errorMessage },
      "The schema registry",
    );
  }
  if (caller.may(RIGHTS[right], ResourceType.TOPIC, topicOf(scope))) return;
  throw denied(
    `Subject ${quoted(scope)}`,
    `you lack the right ${right} on the topic ${quoted(topicOf(scope))}.`,
  );
}

/** The audit log gets the topic's name, and the caller does not. */
export function schemaDenied(caller: Caller, name: string, { subject }: StoredVersion): GatewayError {
  caller.may(Operation.DESCRIBE, ResourceType.TOPIC, topicOf(subject));
  return denied(name, "you lack the right Describe on the topics of its subjects.");
}

export type Right = keyof typeof RIGHTS;

/** For what is shown or offered, so a refusal is not audited. */
export function hasRight(caller: Caller, right: Right, subject: string): boolean {
  return caller.mayWithoutAudit(RIGHTS[right], ResourceType.TOPIC, topicOf(subject));
}

export function mayDescribe(caller: Caller, subject: string): boolean {
  return hasRight(caller, "Describe", subject);
}

/** Whoever may read a schema may also read those that it refers to, without which it is of no use. */
export function mayRead(caller: Caller, state: RegistryState, stored: StoredVersion): boolean {
  if (mayDescribe(caller, stored.subject)) return true;
  const reached = new Set(state.referrersOf(stored));
  for (const referrer of reached) {
    if (mayDescribe(caller, referrer.subject)) return true;
    for (const next of state.referrersOf(referrer)) reached.add(next);
  }
  return false;
}
