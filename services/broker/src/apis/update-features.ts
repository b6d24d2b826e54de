import { type ClusterFeatures, heldFeaturesOf, SUPPORTED_FEATURES } from "@millrace/metadata";
import {
  ErrorCode,
  errorResponse,
  type FeatureUpdateKey,
  Operation,
  ResourceType,
  UpdateFeatures,
} from "@millrace/protocol";
import { defineApi } from "./request-context.ts";

/** From this version on, the response has no result for each feature. */
const SINGLE_ERROR_VERSION = 2;

const access = { operation: Operation.ALTER, resource: ResourceType.CLUSTER };

/** As in a Kafka that uses ZooKeeper, every update is an INVALID_REQUEST. Only the controller moves a feature. */
export const updateFeatures = defineApi(
  UpdateFeatures,
  { versions: [0, 2], access },
  (request, { broker, caller }, version) => {
    if (!caller.mayOnCluster(Operation.ALTER))
      return errorResponse(UpdateFeatures, request, ErrorCode.CLUSTER_AUTHORIZATION_FAILED);
    const results = request.featureUpdates.map((update) => ({
      feature: update.feature,
      errorCode: ErrorCode.INVALID_REQUEST,
      errorMessage: reasonToRefuse(update, broker.image.features),
    }));
    return version >= SINGLE_ERROR_VERSION ? (results[0] ?? {}) : { results };
  },
);

function reasonToRefuse(
  { feature, maxVersionLevel }: FeatureUpdateKey,
  { finalized }: ClusterFeatures,
): string {
  if (!Object.hasOwn(SUPPORTED_FEATURES, feature)) return "The feature is not supported.";
  const [level, highest] = [finalized[feature] ?? 0, SUPPORTED_FEATURES[feature] ?? 0];
  if (maxVersionLevel > highest) return `The highest level of ${feature} is ${highest}.`;
  if (maxVersionLevel === level) return `${feature} is at level ${level} already.`;
  if (heldFeaturesOf(finalized).includes(feature))
    return `${feature} is off to keep the way back to Kafka. Run "millrace adopt server.properties --enable ${feature}".`;
  return maxVersionLevel < level
    ? `${feature} cannot be lowered, since clients and stored data may rely on it.`
    : `${feature} rises by itself once every service is upgraded. "millrace doctor" names those that are not.`;
}
