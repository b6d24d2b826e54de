/** What says that a cluster was taken over from Kafka, and how far that has come. */
import type { BrokerId } from "@millrace/metadata";
import { ZnodeJson } from "./znode-json.ts";

export const ADOPTION_PATH = "/millrace_adoption";
/** While znodes are rewritten, its children hold them as they were. */
export const ADOPTION_SOURCE_PATH = "/millrace_adoption_source";
export const ADOPTION_LOCK_PATH = "/millrace_adoption_lock";
/** Every Kafka broker creates this, and Millrace does not. */
export const KAFKA_ONLY_PATH = "/isr_change_notification";
export const KAFKA_FEATURES_PATH = "/feature";

const VERSION = 1;
const PHASES = ["adopting", "adopted", "undoing"] as const;

export interface Adoption {
  readonly phase: (typeof PHASES)[number];
  /** Brokers with replicas, whose log folders are still Kafka's. */
  readonly pendingBrokerIds: readonly BrokerId[];
  /** The features that stay off, so that Kafka can run here again. */
  readonly heldFeatures: readonly string[];
}

export function encodeAdoption({ phase, pendingBrokerIds, heldFeatures }: Adoption): string {
  return JSON.stringify({
    version: VERSION,
    phase,
    pending_brokers: pendingBrokerIds,
    held_features: heldFeatures,
  });
}

export function decodeAdoption(data: string): Adoption {
  const json = new ZnodeJson(ADOPTION_PATH, data, VERSION);
  const phase = PHASES.find((each) => each === json.value("phase"));
  if (phase === undefined) throw json.malformed("phase");
  return {
    phase,
    pendingBrokerIds: json.integers("pending_brokers"),
    heldFeatures: json.strings("held_features"),
  };
}

/** A Kafka broker that finds a feature which it does not know exits, before it registers or serves. */
export const FEATURE_THAT_STOPS_KAFKA = JSON.stringify({
  version: 1,
  status: 1,
  features: { "millrace.adopted": { min_version_level: 1, max_version_level: 1 } },
});
