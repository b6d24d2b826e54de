import { ClusterImage, sanitize } from "@millrace/metadata";
import { parseSettings } from "@millrace/runtime";
import { ManualClock } from "@millrace/runtime/testing";
import { expect, test } from "vitest";
import { changeImage } from "../testing.ts";
import { ConnectionQuotas } from "./connection-quotas.ts";

function quotasWith(given, ratesByName = {}) {
  const [clock, settings] = [new ManualClock(), parseSettings(given)];
  const configs = Object.entries(ratesByName).map(([name, rate]) => ({
    type: "ips",
    name,
    values: { connection_creation_rate: String(rate) },
  }));
  const quotas = new ConnectionQuotas(clock, settings);
  quotas.configure(settings, changeImage(new ClusterImage(), { configs }));
  const connect = (count, address = "10.0.0.1", listener = "A") =>
    Array.from({ length: count }, () => quotas.admit(listener, address)).map(({ kind, delayMs }) =>
      kind === "refuse" ? kind : delayMs,
    );
  return { clock, connect };
}

test("an address over its rate is refused until its meter drains, and each has the default to itself", async () => {
  const { clock, connect } = quotasWith({}, { "<default>": 2, [sanitize("0:0:0:0:0:0:0:1")]: 1 });
  expect(connect(4)).toEqual([0, 0, "refuse", "refuse"]);
  expect(connect(2, "10.0.0.2")).toEqual([0, 0]);
  expect(connect(2, "::1")).toEqual([0, "refuse"]);
  await clock.advance(500);
  expect(connect(2)).toEqual([0, "refuse"]);
});

test("connections over the broker's rate wait their turn, for up to ten seconds", () => {
  const delays = quotasWith({ "max.connection.creation.rate": 2 }).connect(23);
  expect(delays.slice(0, 4)).toEqual([0, 0, 500, 1000]);
  expect(delays.slice(-2)).toEqual([10_000, "refuse"]);
});

test("a listener's rate holds on that listener alone", () => {
  const { connect } = quotasWith({ "listener.name.a.max.connection.creation.rate": 1 });
  expect(connect(2)).toEqual([0, 1000]);
  expect(connect(2, "10.0.0.1", "B")).toEqual([0, 0]);
});

test("what an address is refused does not use up the broker's rate", () => {
  const { connect } = quotasWith({ "max.connection.creation.rate": 2 }, { "10.0.0.1": 1 });
  connect(50);
  expect(connect(1, "10.0.0.2")).toEqual([0]);
});
