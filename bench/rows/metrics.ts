import type { Metric, Target } from "../method/row.ts";

export function higher(label: string, unit: string, target?: Target): Metric {
  return { label, unit, better: "higher", target };
}

export function lower(label: string, unit: string, target?: Target): Metric {
  return { label, unit, better: "lower", target };
}

export const AS_KAFKA: Target = { ratio: 1 };
