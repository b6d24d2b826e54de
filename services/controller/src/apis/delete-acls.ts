import { DeleteAcls, ErrorCode, errorResponse, Operation, ResourceType } from "@millrace/protocol";
import { planDeleteAcls } from "@millrace/security";
import { defineAdminApi } from "./context.ts";

export const deleteAcls = defineAdminApi(
  DeleteAcls,
  { versions: DeleteAcls.versions, access: { operation: Operation.ALTER, resource: ResourceType.CLUSTER } },
  (request, context) => {
    if (!context.caller.mayOnCluster(Operation.ALTER))
      return errorResponse(DeleteAcls, request, ErrorCode.CLUSTER_AUTHORIZATION_FAILED);
    if (!context.hasAuthorizer)
      return errorResponse(
        DeleteAcls,
        request,
        ErrorCode.SECURITY_DISABLED,
        "authorizer.class.name is not set.",
      );
    return context.change((state) => {
      const { removed, response } = planDeleteAcls({ acls: state.acls.byKey }, request);
      for (const acl of removed) state.acls.remove(acl);
      if (removed.length > 0) context.audit("DeleteAcls", { acls: removed });
      return response;
    });
  },
);
