import { testHost } from "@millrace/runtime/testing";
import { expect, test } from "vitest";
import { RoleQueue } from "./role-queue.ts";

test("500 replicas take their roles at once, and the others in order over later turns", async () => {
  const host = testHost();
  const queue = new RoleQueue(host);
  const taken = [];
  const replicas = Array.from({ length: 1200 }, (_, index) => ({ reconcile: () => taken.push(index) }));
  for (const replica of [...replicas, replicas[700]]) queue.add(replica);
  expect(taken).toHaveLength(500);
  expect([queue.has(replicas[499]), queue.has(replicas[500])]).toEqual([false, true]);

  const afterOneTurn = new Promise((resolve) => host.clock.soon(() => resolve(taken.length)));
  await host.clock.run(queue.whenDrained());
  expect(await afterOneTurn).toBe(1000);
  expect(taken).toEqual([...replicas.keys()]);
});
