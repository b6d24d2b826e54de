import type { Rpc } from "../api/protos.ts";
import { schemaRoutes } from "./registry/schemas.ts";
import { registrySettingRoutes } from "./registry/settings.ts";
import { subjectRoutes } from "./registry/subjects.ts";
import type { Route } from "./routing/route.ts";
import { queueRoutes } from "./v1/queues.ts";
import { rpcRoutes } from "./v1/rpc-routes.ts";
import { consumerRoutes } from "./v2/consumers.ts";
import { positionRoutes } from "./v2/positions.ts";
import { v2RecordRoutes } from "./v2/records.ts";
import { topicRoutes } from "./v2/topics.ts";
import { aclRoutes } from "./v3/acls.ts";
import { clusterRoutes } from "./v3/clusters.ts";
import { configRoutes } from "./v3/configs.ts";
import { groupRoutes } from "./v3/groups.ts";
import { partitionRoutes } from "./v3/partitions.ts";
import { reassignmentRoutes } from "./v3/reassignments.ts";
import { recordRoutes } from "./v3/records.ts";
import { v3TopicRoutes } from "./v3/topics.ts";

export const REGISTRY_ROUTES: readonly Route[] = [
  ...subjectRoutes,
  ...schemaRoutes,
  ...registrySettingRoutes,
];

/** Every HTTP route that needs credentials. Those that need none say so where they are registered. */
export function allRoutes(rpcs: readonly Rpc[]): Route[] {
  return [
    ...topicRoutes,
    ...v2RecordRoutes,
    ...consumerRoutes,
    ...positionRoutes,
    ...clusterRoutes,
    ...v3TopicRoutes,
    ...partitionRoutes,
    ...reassignmentRoutes,
    ...recordRoutes,
    ...configRoutes,
    ...groupRoutes,
    ...aclRoutes,
    ...REGISTRY_ROUTES,
    ...queueRoutes,
    ...rpcRoutes(rpcs),
  ];
}
