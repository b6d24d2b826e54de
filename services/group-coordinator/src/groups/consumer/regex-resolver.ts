import type { Timer } from "@millrace/runtime";
import { growthKindOf } from "../../memory/limits.ts";
import type { SlicedWork, SliceScheduler } from "../../runtime/slice-scheduler.ts";
import type { GroupContext } from "../base/group.ts";
import { compileRegex, matchTopics } from "../modern/regex.ts";
import { matchesBytes, type Subscriptions } from "../modern/subscriptions.ts";
import type { TopicCatalog } from "../modern/topic-catalog.ts";

/** However fast topics are created, a regex is matched against them no more often than this. */
const MIN_REFRESH_INTERVAL_MS = 1000;

type Context = Pick<GroupContext, "clock" | "settings" | "memory"> & {
  readonly topics: TopicCatalog;
  readonly scheduler: SliceScheduler;
};

interface Resolution {
  readonly visibilityVersion: number;
  readonly startedMs: number;
  isRunning: boolean;
  timer?: Timer;
}

/** Keeps the topics that each of a group's regexes matches up to date. */
export class RegexResolver {
  readonly #context: Context;
  readonly #subscriptions: Subscriptions;
  readonly #onChange: (regex: string, topics: readonly string[]) => void;
  /** The latest of each regex. A load starts with none, since the stored matches may be out of date. */
  readonly #resolutions = new Map<string, Resolution>();

  constructor(
    context: Context,
    subscriptions: Subscriptions,
    onChange: (regex: string, topics: readonly string[]) => void,
  ) {
    this.#context = context;
    this.#subscriptions = subscriptions;
    this.#onChange = onChange;
  }

  /** Matches the regex again if its topics may have changed, with the rights of a member that uses it. */
  refresh(regex: string, maySee: (topic: string) => boolean): void {
    const { clock, settings, scheduler, topics } = this.#context;
    const last = this.#resolutions.get(regex);
    const { visibilityVersion } = topics;
    const startedMs = clock.monotonicMs();
    if (last !== undefined) {
      const isOutdated =
        last.visibilityVersion !== visibilityVersion || !this.#subscriptions.matchesOf(regex);
      const intervalMs = isOutdated
        ? MIN_REFRESH_INTERVAL_MS
        : settings["group.consumer.regex.refresh.interval.ms"];
      if (last.isRunning || startedMs - last.startedMs < intervalMs) return;
    }
    const resolution: Resolution = { visibilityVersion, startedMs, isRunning: true };
    this.#resolutions.set(regex, resolution);
    resolution.timer = scheduler.start(this.#resolve(regex, maySee, resolution));
  }

  forget(regex: string): void {
    this.#resolutions.get(regex)?.timer?.cancel();
    this.#resolutions.delete(regex);
  }

  stop(): void {
    for (const regex of this.#resolutions.keys()) this.forget(regex);
  }

  *#resolve(regex: string, maySee: (topic: string) => boolean, resolution: Resolution): SlicedWork {
    const compiled = compileRegex(regex);
    // Only one that Kafka stored can be refused here, and it goes on with the topics that it had.
    const old = this.#subscriptions.matchesOf(regex);
    const topics =
      typeof compiled === "string"
        ? [...(old ?? [])]
        : yield* matchTopics(compiled, this.#context.topics.names(), maySee);
    resolution.isRunning = false;
    if (old?.size === topics.length && topics.every((topic) => old.has(topic))) return;
    const addedBytes = matchesBytes(regex, topics) - (old === undefined ? 0 : matchesBytes(regex, old));
    if (this.#context.memory.admits("members", addedBytes, growthKindOf(addedBytes, false))) {
      this.#onChange(regex, topics);
    }
  }
}
