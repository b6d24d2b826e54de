import { DeleteAcls, ErrorCode, errorResponse, Operation } from "@millrace/protocol";
import { planDeleteAcls } from "@millrace/security";
import { defineClusterApi, NO_AUTHORIZER } from "./context.ts";

export const deleteAcls = defineClusterApi(DeleteAcls, Operation.ALTER, (request, context) => {
  if (!context.hasAuthorizer)
    return errorResponse(DeleteAcls, request, ErrorCode.SECURITY_DISABLED, NO_AUTHORIZER);
  return context.change((state) => {
    const { removed, response } = planDeleteAcls({ acls: state.acls.byKey }, request);
    for (const acl of removed) state.acls.remove(acl);
    if (removed.length > 0) context.audit("DeleteAcls", { acls: removed });
    return response;
  });
});
