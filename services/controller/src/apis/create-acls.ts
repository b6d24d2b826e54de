import type { Acl } from "@millrace/metadata";
import { CreateAcls, ErrorCode, errorResponse, Operation } from "@millrace/protocol";
import { groupBy } from "@millrace/runtime";
import { planCreateAcls } from "@millrace/security";
import { aclPath, encodeAcls, MAX_ZNODE_BYTES } from "@millrace/zookeeper";
import { type AclTable, aclTextBytes } from "../state/acl-table.ts";
import { defineClusterApi, NO_AUTHORIZER } from "./context.ts";

const MAX_ACLS = 100_000;
const MAX_TEXT_BYTES = 16 * 1024 * 1024;
const MAX_PATH_BYTES = 16 * 1024;

export function aclLimitProblem(table: AclTable, added: readonly Acl[]): string | undefined {
  if (added.length === 0) return undefined;
  if (table.byKey.size + added.length > MAX_ACLS) return `A cluster may have at most ${MAX_ACLS} ACLs.`;
  if (added.reduce((sum, acl) => sum + aclTextBytes(acl), table.textBytes) > MAX_TEXT_BYTES) {
    return `The names, principals and hosts of all ACLs may take ${MAX_TEXT_BYTES} bytes. Delete some, or use prefixes.`;
  }
  const fits = [...groupBy(added, aclPath)].every(([path, acls]) => {
    const data = encodeAcls([...table.on(acls[0]).values(), ...acls]);
    return path.length <= MAX_PATH_BYTES && Buffer.byteLength(data) <= MAX_ZNODE_BYTES;
  });
  return fits ? undefined : "One resource's name or ACLs are too large for a node in ZooKeeper.";
}

export const createAcls = defineClusterApi(CreateAcls, Operation.ALTER, (request, context) => {
  if (!context.hasAuthorizer)
    return errorResponse(CreateAcls, request, ErrorCode.SECURITY_DISABLED, NO_AUTHORIZER);
  return context.change((state) => {
    const { added, response } = planCreateAcls({ acls: state.acls.byKey }, request);
    const problem = aclLimitProblem(state.acls, added);
    if (problem !== undefined) return errorResponse(CreateAcls, request, ErrorCode.POLICY_VIOLATION, problem);
    for (const acl of added) state.acls.add(acl);
    if (added.length > 0) context.audit("CreateAcls", { acls: added });
    return response;
  });
});
