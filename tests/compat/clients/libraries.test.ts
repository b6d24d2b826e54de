import { Batch, batchPositions } from "@millrace/records";
import { afterAll, describe, expect, test } from "vitest";
import { until, useCluster, valuesOf } from "../../harness/index.ts";
import { Observer } from "../../harness/observer.ts";
import { CLIENTS } from "./client.ts";

const cluster = useCluster();
const observer = new Observer(cluster);
const started = [];
afterAll(() => Promise.all(started.map((program) => program.kill())));

/** One for each partition. They are long, since some clients send plain what compression would not shrink. */
const valuesFor = (label) => [0, 1, 2, 3].map((partition) => `${label}-${partition}-${"x".repeat(500)}`);
const printed = (program, label) =>
  program.stdout
    .split("\n")
    .slice(0, -1)
    .filter((line) => line.startsWith(label))
    .map((line) => line.slice(label.length).trim());
const assignment = (program) => printed(program, "assigned").at(-1)?.match(/\d/g) ?? [];

describe.each(CLIENTS)("$name", ({ name: topic, codecs, transactionVersion, start }) => {
  async function launch(command, ...args) {
    const program = await start([cluster.bootstrap, command, topic, ...args]);
    started.push(program);
    return program;
  }
  const run = async (command, ...args) => (await (await launch(command, ...args)).finish()).stdout;
  const readBy = (...programs) => programs.flatMap((program) => printed(program, "record")).sort();
  const waitOn = (program, condition) =>
    until(condition, 60_000).catch(() => Promise.reject(program.failure(`never met ${condition}`)));

  test("creates a topic, grows it and changes its config", async () => {
    await run("create");
    await observer.awaitPartitions(topic, 4);
    await expect
      .poll(() => observer.topicConfig(topic, "retention.ms"), { timeout: 30_000 })
      .toBe("86400000");
  });

  test("produces with each of its codecs, which the stored batches keep", async () => {
    for (const codec of codecs) await run("produce", codec, ...valuesFor(codec));
    for (const partition of [0, 1, 2, 3]) {
      await expect.poll(() => observer.storedCodecs(topic, partition), { timeout: 30_000 }).toEqual(codecs);
      expect(valuesOf(await observer.stored(topic, partition))).toEqual(
        codecs.map((codec) => valuesFor(codec)[partition]),
      );
    }
  });

  test("commits one transaction with its offsets, and aborts another", async () => {
    await run("transact");
    expect(await observer.committed(`${topic}-upstream`)).toEqual([1]);
    expect(valuesOf(await observer.stored(topic))).toEqual(expect.arrayContaining(["committed", "aborted"]));
  });

  // A client falls back to version 1 silently.
  test(`ran those transactions by version ${transactionVersion} of the protocol`, async () => {
    const markerEpochs = async () => {
      const records = await observer.stored(topic);
      const markers = [...batchPositions(records)].filter((at) => Batch.isControl(records, at));
      return markers.map((at) => Batch.producerEpoch(records, at));
    };
    await expect.poll(markerEpochs, { timeout: 30_000 }).toEqual(transactionVersion === 2 ? [1, 2] : [0, 0]);
  });

  test("reads each committed record once while a second member joins and the first leaves", async () => {
    const expected = [...codecs.flatMap(valuesFor), "committed"];
    const produce = async (label) => {
      expected.push(...valuesFor(label));
      await run("produce", codecs[0], ...valuesFor(label));
    };
    const first = await launch("consume");
    await waitOn(first, () => readBy(first).length >= expected.length);

    const second = await launch("consume");
    await waitOn(second, () => assignment(first).length === 2 && assignment(second).length === 2);
    expect([...assignment(first), ...assignment(second)].sort().join()).toBe("0,1,2,3");
    await produce("shared");
    await waitOn(second, () => readBy(first, second).length >= expected.length);
    expect(readBy(second)).toHaveLength(2);

    await first.finish();
    await waitOn(second, () => assignment(second).length === 4);
    await produce("alone");
    await waitOn(second, () => readBy(first, second).length >= expected.length);
    await second.finish();
    expect(readBy(first, second)).toEqual(expected.sort());
  });

  test("describes the topic and its group, and deletes both", async () => {
    const report = await run("inspect");
    // Each partition has two later records, and the first also two transactions with their markers.
    const endOffsets = 4 * (codecs.length + 2) + 4;
    expect(report).toMatch(
      new RegExp(`^partitions 4\nretention 86400000\ngroups.* ${topic}( .*)?\ncommitted ${endOffsets}\n$`),
    );
    await run("delete");
    await observer.awaitPartitions(topic, 0);
    expect(await observer.groups()).not.toContain(topic);
  });
});
