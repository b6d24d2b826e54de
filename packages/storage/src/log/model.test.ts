import { Batch, buildBatch, buildEndTxnMarker } from "@millrace/records";
import { expect, test } from "vitest";
import { LogFixture } from "../testing/log-fixture.ts";
import { readBatches } from "../testing/read-batches.ts";

const SEEDS = Number(process.env.STORAGE_SEEDS ?? 15);
const STEPS = 150;

/** A log as a list of batches, with everything else worked out the slow way. */
class Model {
  batches = [];
  emptyEnd = 0;
  /** Nothing below it may be lost. */
  durable = 0;

  get end() {
    return this.batches.at(-1)?.next ?? this.emptyEnd;
  }

  cut(offset) {
    this.batches = this.batches.filter((batch) => batch.next <= offset);
    this.durable = Math.min(this.durable, this.end);
  }

  transactions() {
    const open = new Map();
    const aborted = [];
    for (const { producerId, marker, isTransactional, base } of this.batches) {
      if (marker === "abort" && open.has(producerId)) {
        aborted.push({ producerId, firstOffset: open.get(producerId), lastOffset: base });
      }
      if (marker) open.delete(producerId);
      else if (isTransactional && !open.has(producerId)) open.set(producerId, base);
    }
    return { open, aborted };
  }

  nextSequence(producerId) {
    const last = this.batches.findLast((batch) => batch.producerId === producerId && !batch.marker);
    return last ? Batch.lastSequence(last.bytes, 0) + 1 : 0;
  }
}

class Run {
  model = new Model();
  epoch = 0;
  isFull = false;

  constructor(seed) {
    const config = { segmentBytes: 1500, indexIntervalBytes: 200, retentionMs: -1 };
    this.fixture = new LogFixture(
      config,
      { "log.index.interval.bytes": 200, "log.scrub.interval.ms": 2000 },
      seed,
    );
    this.between = (min, max) => this.fixture.host.random.between(min, max);
    this.pick = (...choices) => choices[this.between(0, choices.length - 1)];
  }

  append() {
    const { model, between, pick } = this;
    const producerId = between(-1, 3);
    const isTransactional = producerId >= 2;
    const marker = isTransactional ? pick(undefined, undefined, "commit", "abort") : undefined;
    const timestamp = this.fixture.host.clock.nowMs() + between(-500, 500);
    const producer = { producerId, producerEpoch: producerId < 0 ? -1 : 0, timestamp };
    const bytes = marker
      ? buildEndTxnMarker({ ...producer, committed: marker === "commit", coordinatorEpoch: 0 })
      : buildBatch(
          Array.from({ length: between(1, 4) }, () => ({
            value: this.fixture.host.random.bytes(between(0, 60)),
          })),
          {
            ...producer,
            transactional: isTransactional,
            baseSequence: producerId < 0 ? -1 : model.nextSequence(producerId),
          },
        );
    const base = model.end;
    Batch.setBaseOffset(bytes, 0, base);
    Batch.setPartitionLeaderEpoch(bytes, 0, this.epoch);
    const origin = marker ? "coordinator" : "client";
    const { log } = this.fixture;
    const result = pick(true, false)
      ? log.appendAsLeader(bytes, { leaderEpoch: this.epoch, origin })
      : log.appendAsFollower(bytes);
    if (this.isFull && result.errorMessage?.includes("is full")) return;
    expect(result).toMatchObject({ errorCode: 0, baseOffset: base });
    const next = Batch.nextOffset(bytes, 0);
    model.batches.push({
      bytes,
      base,
      next,
      epoch: this.epoch,
      timestamp,
      producerId,
      isTransactional,
      marker,
    });
  }

  async truncate() {
    const { model, fixture } = this;
    const offset = Math.max(model.end - this.between(0, 40), model.batches[0]?.base ?? model.end);
    const done = fixture.log.truncateTo(offset);
    this.epoch++;
    if (this.pick(true, false, false)) {
      done.catch(() => {});
      model.durable = Math.min(
        model.durable,
        model.batches.find((batch) => batch.next > offset)?.base ?? Infinity,
      );
      await fixture.host.clock.advance(this.between(0, 12));
      return this.restart("crash");
    }
    await fixture.run(done);
    model.cut(offset);
  }

  async restart(how) {
    const { model, fixture } = this;
    const { highWatermark } = fixture.log;
    await fixture.restart(how);
    const { log } = fixture;
    if (how === "close") expect(log.highWatermark).toBe(highWatermark);
    if (how !== "crash") expect([log.endOffset, log.damage]).toEqual([model.end, undefined]);
    expect(log.endOffset).toBeGreaterThanOrEqual(model.durable);
    model.cut(log.endOffset);
    // A power cut can take committed records that were never synced, and nothing worse.
    if (log.damage !== undefined) {
      expect(log.damage.kind, log.damage.reason).toBe("short");
      await fixture.run(log.repair({ keepAside: false }));
    }
    this.epoch++;
  }

  async runOutOfRoom() {
    const { fixture, between, pick } = this;
    this.append();
    this.isFull = true;
    fixture.disk.setCapacity(pick(0, fixture.disk.usedBytes + between(0, 2000)));
    for (let count = between(0, 25); count > 0; count--) this.append();
    await fixture.host.clock.advance(pick(0, 5, 6000));
    if (pick(true, false)) {
      const offset = pick(...this.model.batches)?.base ?? this.model.end;
      await fixture.run(fixture.log.truncateTo(offset));
      this.model.cut(offset);
      this.epoch++;
    }
    if (pick(true, false)) await this.restart("kill");
    await fixture.run(this.compare());
    fixture.disk.setCapacity(Infinity);
    await fixture.host.clock.advance(1100);
    this.isFull = false;
  }

  async step() {
    const { model, fixture, between, pick } = this;
    const dice = between(0, 99);
    if (dice < 59) this.append();
    else if (dice < 60) await this.runOutOfRoom();
    else if (dice < 64) fixture.log.assignEpoch(++this.epoch);
    else if (dice < 70) fixture.log.setHighWatermark(pick(...model.batches)?.next ?? 0);
    else if (dice < 78) await fixture.host.clock.advance(pick(1, 3, 8, 1100, 5000));
    else if (dice < 82) {
      await fixture.run(fixture.log.flush());
      model.durable = model.end;
    } else if (dice < 87) await this.truncate();
    else if (dice < 88) {
      model.emptyEnd = model.durable = model.end + between(0, 50);
      model.batches = [];
      await fixture.run(fixture.log.truncateFully(model.end));
    } else if (dice < 94) await this.restart(pick("close", "kill", "crash", "crash"));
    else {
      fixture.disk.isWarm = pick(true, false);
      await fixture.run(this.compare());
    }
  }

  async compare() {
    const { model, between, pick } = this;
    const { log } = this.fixture;
    expect([log.endOffset, log.damage]).toEqual([model.end, undefined]);
    expect((await readBatches(log)).equals(Buffer.concat(model.batches.map(({ bytes }) => bytes)))).toBe(
      true,
    );
    expect(log.lastEpoch).toBe(model.batches.at(-1)?.epoch ?? -1);
    if (model.batches.length === 0) return;

    const first = pick(...model.batches);
    const request = {
      offset: between(first.base, first.next - 1),
      below: between(first.base, model.end),
      maxBytes: between(0, 900),
      atLeastOne: false,
    };
    const slice = await log.read(request);
    const bytes = Buffer.alloc(slice.length);
    await slice.readInto(bytes);
    slice.release();
    const eligible = Buffer.concat(
      model.batches.filter((b) => b.base >= first.base && b.next <= request.below).map((b) => b.bytes),
    );
    expect(bytes.equals(eligible.subarray(0, bytes.length))).toBe(true);
    expect(bytes.length).toBeLessThanOrEqual(request.maxBytes);
    expect(bytes.length > 0).toBe(eligible.length > 0 && first.bytes.length <= request.maxBytes);

    expect(log.epochOfOffset(request.offset)).toBe(first.epoch);
    const epochEnd = model.batches.find((batch) => batch.epoch > first.epoch)?.base ?? model.end;
    expect(log.endOffsetForEpoch(first.epoch)).toEqual({ epoch: first.epoch, endOffset: epochEnd });

    const timestamp = first.timestamp + between(-1, 1);
    const timed = await log.offsetForTimestamp(timestamp, Infinity);
    expect(timed?.offset).toBe(model.batches.find((batch) => batch.timestamp >= timestamp)?.base);

    const { open, aborted } = model.transactions();
    const overlapping = aborted
      .filter((each) => each.lastOffset >= first.base && each.firstOffset < request.below)
      .map(({ producerId, firstOffset }) => ({ producerId, firstOffset }))
      .sort((a, b) => a.firstOffset - b.firstOffset);
    expect(await log.abortedTransactions(first.base, request.below)).toEqual(overlapping);
    for (const producer of log.activeProducers()) {
      expect(producer.currentTxnStartOffset).toBe(open.get(producer.producerId) ?? -1);
      expect(producer.lastSequence).toBe(model.nextSequence(producer.producerId) - 1);
    }
    expect(log.activeProducers().length).toBe(
      new Set(model.batches.map((b) => b.producerId).filter((id) => id >= 0)).size,
    );
    expect(log.lastStableOffset).toBeLessThanOrEqual(Math.min(...open.values(), log.highWatermark));
  }
}

test.each(Array.from({ length: SEEDS }, (_, seed) => seed))(
  "a log agrees with a list of batches through truncations, kills, power cuts and a full disk (seed %i)",
  async (seed) => {
    const run = new Run(seed);
    await run.fixture.start();
    for (let step = 0; step < STEPS; step++) await run.step();
    await run.fixture.run(run.compare());
    await run.fixture.stop("close");
    expect(run.fixture.host.clock.pendingTimers).toBe(0);
  },
);
