import {
  type ClusterImage,
  heldFeaturesOf,
  missingFeatures,
  SUPPORTED_FEATURES,
  wantedFeatures,
} from "@millrace/metadata";

export interface FeatureLevel {
  readonly name: string;
  readonly level: number;
  readonly supportedLevel: number;
}

export function featureLevels({ features }: ClusterImage): FeatureLevel[] {
  return Object.entries(SUPPORTED_FEATURES)
    .map(([name, supportedLevel]) => ({ name, level: features.finalized[name] ?? 0, supportedLevel }))
    .sort((a, b) => a.name.localeCompare(b.name));
}

/** The services that keep some feature of this gateway's release off. */
export function upgradeWaitingFor({ features, controllerId }: ClusterImage): string[] {
  if (features.waitingFor.length > 0) return [...features.waitingFor];
  // A controller that waits for nobody, and yet leaves a feature off, does not have it.
  return missingFeatures(features.finalized, wantedFeatures(heldFeaturesOf(features.finalized))).length > 0
    ? [`controller ${controllerId}`]
    : [];
}
