export type FeatureName = "millrace.version" | "group.version" | "transaction.version" | "share.version";

/** By a feature's name. One that is not listed is at level 0, which is off. */
export type FeatureLevels = Readonly<Record<string, number>>;

/**
 * What this release can serve. The controller finalizes a level once every service has it, and never lowers it.
 * Level 1 of `millrace.version` stands for all that came after release 0.1.0 and has no feature of its own.
 */
export const SUPPORTED_FEATURES: FeatureLevels = {
  "group.version": 1,
  "millrace.version": 1,
  "share.version": 1,
  "transaction.version": 2,
} satisfies Partial<Record<FeatureName, number>>;

/** The levels to finalize. Those that an adopted cluster holds back are listed at 0, which says that it is on purpose. */
export function wantedFeatures(held: readonly string[]): FeatureLevels {
  return { ...SUPPORTED_FEATURES, ...Object.fromEntries(held.map((name) => [name, 0])) };
}

/** The features that stay off until an operator gives up the way back to Kafka. */
export function heldFeaturesOf(finalized: FeatureLevels): string[] {
  return Object.keys(finalized).filter((name) => finalized[name] === 0);
}

/** Ends a sentence that says that something is off. */
export function whenFeaturesRise(finalized: FeatureLevels): string {
  return heldFeaturesOf(finalized).length > 0
    ? 'until "millrace adopt --enable" switches its feature on, which closes the way back to Kafka.'
    : 'until every service is upgraded. "millrace doctor" names those that are not.';
}

/** The cluster's features, as the controller publishes them. */
export interface ClusterFeatures {
  readonly finalized: FeatureLevels;
  /** The services, such as "broker 2", that keep the controller from finalizing all that it supports. */
  readonly waitingFor: readonly string[];
}

/** What a controller of release 0.1.0 stands for, since it publishes none. */
export const NO_FEATURES: ClusterFeatures = { finalized: {}, waitingFor: [] };

/** The names of the wanted features that are missing from `levels`, or lower there. */
export function missingFeatures(levels: FeatureLevels, wanted: FeatureLevels): string[] {
  return Object.entries(wanted).flatMap(([name, level]) => ((levels[name] ?? 0) < level ? name : []));
}

/** Kafka's finalized features epoch. Levels only rise, so their sum rises with every change. */
export function featuresEpochOf(finalized: FeatureLevels): number {
  return Object.values(finalized).reduce((sum, level) => sum + level, 0);
}
