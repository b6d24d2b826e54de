import { ClusterImage, SUPPORTED_FEATURES } from "@millrace/metadata";
import { expect, test } from "vitest";
import { checkUpgrade } from "./doctor/checks/upgrade.ts";

function awaitedWith(features) {
  const image = Object.assign(new ClusterImage(), { controllerId: 7 }, features && { features });
  return checkUpgrade({ client: { image } }).flatMap(({ subjects }) => subjects);
}

test("doctor names the services that an upgrade waits for, or the old controller that cannot say", () => {
  expect(awaitedWith({ finalized: {}, waitingFor: ["broker 2"] })).toEqual(["broker 2"]);
  expect(awaitedWith(undefined)).toEqual(["controller 7"]);
  expect(awaitedWith({ finalized: SUPPORTED_FEATURES, waitingFor: [] })).toEqual([]);
});
