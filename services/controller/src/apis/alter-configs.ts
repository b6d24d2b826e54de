import { ConfigOperation } from "@millrace/metadata";
import { AlterConfigs } from "@millrace/protocol";
import { alterResources, CONFIG_ACCESS } from "./config-edits.ts";
import { defineAdminApi } from "./context.ts";

export const alterConfigs = defineAdminApi(
  AlterConfigs,
  { versions: AlterConfigs.versions, access: CONFIG_ACCESS },
  (request, context) => {
    const resources = request.resources.map(({ configs, ...resource }) => ({
      ...resource,
      edits: configs.map((config) => ({ ...config, operation: ConfigOperation.set })),
    }));
    return context.change((state) => ({
      responses: alterResources(state, { ...request, resources, replacesAll: true }, context),
    }));
  },
);
