import { ManualClock, testHost } from "@millrace/runtime/testing";
import { describe, expect, it } from "vitest";
import {
  EnvelopeService,
  EnvelopeStream,
  sendEnvelope,
  serveEnvelope,
  serveEnvelopeStream,
  serveUnary,
} from "./index.ts";
import { MemoryNetwork } from "./testing.ts";

const DAY_MS = 86_400_000;
const TIMEOUT_MS = 3000;

describe.each(["a call", "a stream"])("an envelope in %s", (way) => {
  async function setUp(skewMs, routes = undefined) {
    const clock = new ManualClock();
    const network = new MemoryNetwork(clock);
    network.delayMs = () => 10;
    const off = { wallMs: skewMs, monotonicMs: 777 };
    const host = testHost({
      clock: {
        nowMs: () => clock.nowMs() + off.wallMs,
        monotonicMs: () => clock.monotonicMs() + off.monotonicMs,
        after: (delayMs, action) => clock.after(delayMs, action),
        soon: (action) => clock.soon(action),
      },
    });
    const handled = [];
    const handle = ({ body }) => {
      handled.push(String(body));
      return { body, position: null };
    };
    await network
      .attach(host, "receiver")
      .listen("", 1, routes ?? [serveEnvelope(host, handle), serveEnvelopeStream(host, handle)]);
    const channel = network.attach(testHost({ clock }), "sender").connect("receiver:1");
    const stream = new EnvelopeStream(clock, channel);
    const start = (text) => {
      const envelope = { body: Buffer.from(text), deadlineMs: clock.nowMs() + TIMEOUT_MS };
      const reply = sendEnvelope(clock, channel, envelope, TIMEOUT_MS, (each, leftMs) =>
        way === "a stream" && routes === undefined
          ? stream.call(each, leftMs)
          : channel.call(EnvelopeService.forward, each, leftMs),
      );
      return reply.then(
        ({ body }) => String(body),
        ({ failure }) => failure,
      );
    };
    const send = (text) => clock.run(start(text));
    /** Holds the envelope in the network until its sender has given up. */
    const sendLate = async (text, meanwhile = () => {}) => {
      network.cut("sender", "receiver");
      const outcome = await send(text);
      meanwhile();
      await clock.advance(1);
      network.heal("sender", "receiver");
      await clock.advance(1000);
      return outcome;
    };
    return { clock, off, handled, start, send, sendLate };
  }

  it.each([0, 45_000, -45_000, DAY_MS, -DAY_MS])(
    "is handled once in time, and never late, by a receiver whose clock is %i ms ahead",
    async (skewMs) => {
      const { handled, send, sendLate } = await setUp(skewMs);
      const outcomes = [await sendLate("first"), await send("a"), await sendLate("late"), await send("b")];
      expect(outcomes).toEqual(["deadline", "a", "deadline", "b"]);
      expect(handled).toEqual(["a", "b"]);
    },
  );

  it.each([DAY_MS, -DAY_MS])("outlives a step of either clock by %i ms", async (stepMs) => {
    const { clock, off, handled, start, send, sendLate } = await setUp(0);
    await send("a");
    const underWay = [start("b")];
    off.wallMs += stepMs;
    underWay.push(start("c"));
    clock.jump(stepMs);
    expect(await clock.run(Promise.all(underWay))).toEqual(["b", "c"]);
    await sendLate("late", () => clock.jump(-3 * stepMs));
    expect(handled).toEqual(["a", "b", "c"]);
  });

  it("is dropped when it waited for a machine whose monotonic clock stood still in its sleep", async () => {
    const { off, handled, send, sendLate } = await setUp(0);
    await send("a");
    await sendLate("late", () => {
      off.monotonicMs -= TIMEOUT_MS;
    });
    await send("b");
    expect(handled).toEqual(["a", "b"]);
  });

  it("is dropped in time by a receiver whose clocks have both fallen behind", async () => {
    const { off, handled, send, sendLate } = await setUp(0);
    await send("a");
    off.monotonicMs -= 20_000;
    off.wallMs -= 20_000;
    await send("b");
    await sendLate("late");
    expect(handled).toEqual(["a", "b"]);
  });

  it("takes one round trip once the clock is known", async () => {
    const { clock, send } = await setUp(DAY_MS);
    await send("a");
    const startMs = clock.monotonicMs();
    await send("b");
    expect(clock.monotonicMs() - startMs).toBe(20);
  });

  it("reaches a service of release 0.1.0 once, with a deadline by the wall clock", async () => {
    const deadlines = [];
    const released = serveUnary(EnvelopeService.forward, ({ body, deadlineMs }) => {
      deadlines.push(deadlineMs);
      return { body, position: null };
    });
    const { clock, send } = await setUp(0, [released]);
    const deadlineMs = clock.nowMs() + TIMEOUT_MS;
    expect(await send("a")).toBe("a");
    expect(deadlines).toEqual([deadlineMs]);
  });
});
