import { getEventListeners } from "node:events";
import { setImmediate } from "node:timers/promises";
import { expect, test } from "vitest";
import { ConditionVariable, Semaphore, unlessAborted } from "./concurrency.ts";

test("notifyAll wakes those who wait, and not those who come later", async () => {
  const changed = new ConditionVariable();
  const woken = [];
  for (const name of ["a", "b"]) void changed.wait().then(() => woken.push(name));
  changed.notifyAll();
  void changed.wait().then(() => woken.push("late"));
  await setImmediate();
  expect(woken).toEqual(["a", "b"]);
});

test("a semaphore runs tasks in order, and a failed task frees its permit", async () => {
  const semaphore = new Semaphore(1);
  const events = [];
  const run = (name) =>
    semaphore.run(async () => {
      events.push(`start ${name}`);
      await setImmediate();
      events.push(`end ${name}`);
      if (name === "a") throw new Error("failed");
      return name;
    });
  const outcomes = await Promise.allSettled(["a", "b", "c"].map(run));
  expect(outcomes.map(({ value, reason }) => value ?? reason.message)).toEqual(["failed", "b", "c"]);
  expect(events).toEqual(["start a", "end a", "start b", "end b", "start c", "end c"]);
});

test("unlessAborted rejects on an abort, and leaves no listener once the work is done", async () => {
  const controller = new AbortController();
  expect(await unlessAborted(Promise.resolve(1), controller.signal)).toBe(1);
  await setImmediate();
  expect(getEventListeners(controller.signal, "abort")).toEqual([]);

  const waiting = unlessAborted(new Promise(() => {}), controller.signal);
  controller.abort(new Error("stopped"));
  await expect(waiting).rejects.toThrow("stopped");
});
