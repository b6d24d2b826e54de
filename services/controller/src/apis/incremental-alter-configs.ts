import { IncrementalAlterConfigs } from "@millrace/protocol";
import { alterResources, CONFIG_ACCESS } from "./config-edits.ts";
import { defineAdminApi } from "./context.ts";

export const incrementalAlterConfigs = defineAdminApi(
  IncrementalAlterConfigs,
  { versions: IncrementalAlterConfigs.versions, access: CONFIG_ACCESS },
  (request, context) => {
    const resources = request.resources.map(({ configs, ...resource }) => ({
      ...resource,
      edits: configs.map(({ name, value, configOperation }) => ({ name, value, operation: configOperation })),
    }));
    return context.change((state) => ({
      responses: alterResources(state, { ...request, resources, replacesAll: false }, context),
    }));
  },
);
