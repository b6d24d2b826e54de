import { defaultText, SETTING_DEFINITIONS } from "@millrace/runtime";
import { expect, test } from "vitest";
import { editConfigs } from "./alter.ts";
import { GROUP_CONFIGS_BY_NAME } from "./group-configs.ts";
import { groupSettings, resolveGroupConfig } from "./resolve-group.ts";

const SESSION = "consumer.session.timeout.ms";
const set = (values, given = {}) =>
  editConfigs(
    "group",
    {},
    Object.entries(values).map(([name, value]) => ({ name, value, operation: 0 })),
    given,
  );

test("each default and bound is a setting with the same default", () => {
  for (const { setting, default: fallback, min, max } of GROUP_CONFIGS_BY_NAME.values()) {
    for (const one of [{ setting, default: fallback }, min, max].filter((one) => one?.setting))
      expect(defaultText(SETTING_DEFINITIONS.get(one.setting)), one.setting).toBe(String(one.default));
  }
});

test("a group's own value beats the live default, which beats the setting", () => {
  const [own, setting] = ["consumer.assignment.interval.ms", "group.consumer.assignment.interval.ms"];
  const interval = (...layers) => resolveGroupConfig(...layers).consumerAssignmentIntervalMs;
  expect(interval({ [own]: "1" }, { [setting]: "3" }, { [setting]: "2" })).toBe(1);
  expect(interval({ [own]: "junk" }, { [setting]: "3" }, { [setting]: "2" })).toBe(2);
  expect(interval({}, { [setting]: "3" })).toBe(3);
  expect(interval({})).toBe(0);
});

test("a value is refused outside the bounds, and follows bounds that narrow later", () => {
  expect(set({ [SESSION]: "6000" }).message).toMatch(/at least 45000, which is group.consumer.min.session/);
  expect(set({ [SESSION]: "60001" }).error).toBe("INVALID_CONFIG");
  const { values } = set({ [SESSION]: "6000" }, { "group.consumer.min.session.timeout.ms": "100" });
  expect(values).toEqual({ [SESSION]: "6000" });
  expect(resolveGroupConfig(values).consumerSessionTimeoutMs).toBe(45_000);
});

test("the heartbeat interval stays below the session timeout", () => {
  const outcome = set({ [SESSION]: "5000" }, { "group.consumer.min.session.timeout.ms": "100" });
  expect(outcome.message).toMatch(/heartbeat.interval.ms \(5000\) must be below/);
});

test("the first coordinator's settings count before a service's own", () => {
  const coordinators = [
    { id: 2, defaults: { a: "2", b: "2" } },
    { id: 1, defaults: { a: "1" } },
  ];
  expect(
    groupSettings(
      coordinators,
      new Map([
        ["a", "0"],
        ["c", "0"],
      ]),
    ),
  ).toEqual({ a: "1", b: "2", c: "0" });
});
