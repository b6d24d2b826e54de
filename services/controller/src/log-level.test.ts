import { IncrementalAlterConfigs } from "@millrace/protocol";
import { expect, test } from "vitest";
import { Rig } from "./testing/rig.ts";

function alter(rig, resourceName, values) {
  const configs = Object.entries(values).map(([name, value]) => ({
    name,
    value,
    configOperation: value === null ? 1 : 0,
  }));
  return rig.admin(IncrementalAlterConfigs, { resources: [{ resourceType: 4, resourceName, configs }] });
}

test("each kind of service takes its log level from the broker configs, and goes back when that is deleted", async () => {
  const rig = await Rig.start(2);
  const coordinator = await rig.join("coordinator", 1);
  const levels = () =>
    [rig.controller(1), coordinator, rig.member("gateway", 1), rig.broker(1), rig.broker(2)].map(
      ({ host }) => host.logger.level,
    );
  const all = {
    "controller.log.level": "debug",
    "coordinator.log.level": "warn",
    "gateway.log.level": "error",
    "log.level": "trace",
  };
  await alter(rig, "", all);
  await alter(rig, "2", { "log.level": "fatal" });
  expect(levels()).toEqual(["debug", "warn", "error", "trace", "fatal"]);
  await rig.failOver();
  expect(levels()[0]).toBe("debug");
  await alter(rig, "", Object.fromEntries(Object.keys(all).map((name) => [name, null])));
  expect(levels()).toEqual(["info", "info", "info", "info", "fatal"]);
});

test("the value of an unknown broker config stays out of the audit log", async () => {
  const rig = await Rig.start(1);
  await alter(rig, "1", { "my.plugin.password": "hunter2", "num.io.threads": "77" });
  const { details } = rig.controller(1).host.logs.find(({ action }) => action === "AlterConfigs");
  expect(details.config).toEqual({ "my.plugin.password": "(hidden)", "num.io.threads": "77" });
});
