import { useLayoutEffect, useRef, useState } from "preact/hooks";
import type { Topic } from "../generated/api.ts";

/** Seconds since 1970, and the value then. Null is a gap. */
export type Point = readonly [time: number, value: number | null];
const KEPT_SECONDS = 600;

/** Adds a point for each new answer. `measure` gives undefined when it has nothing to say yet. */
export function useSeries<T>(
  answer: T | undefined,
  measure: (now: T, before: T | undefined, seconds: number) => number | null | undefined,
): readonly Point[] {
  const [points, setPoints] = useState<readonly Point[]>([]);
  const last = useRef<{ answer: T; time: number } | undefined>(undefined);
  useLayoutEffect(() => {
    if (answer === undefined) return;
    const time = Date.now() / 1000;
    const value = measure(answer, last.current?.answer, time - (last.current?.time ?? time));
    last.current = { answer, time };
    if (value !== undefined)
      setPoints((old) => [...old.filter(([at]) => at > time - KEPT_SECONDS), [time, value]]);
  }, [answer]);
  return points;
}

/** Only topics that were measured both times count, so that a lost leader makes no spike. */
export function rateOf(
  field: "endOffsetSum" | "sizeBytes",
): (
  now: readonly Topic[],
  before: readonly Topic[] | undefined,
  seconds: number,
) => number | null | undefined {
  return (now, before, seconds) => {
    if (before === undefined || seconds <= 0) return undefined;
    const earlier = new Map(before.map((topic) => [topic.id, topic[field]]));
    const rises = now.flatMap(({ id, [field]: value }) => {
      const old = earlier.get(id);
      return value === undefined || old === undefined ? [] : Math.max(0, value - old);
    });
    return rises.length === 0 && now.length > 0 ? null : rises.reduce((a, b) => a + b, 0) / seconds;
  };
}
