import { expect, test } from "vitest";
import {
  decodeClusterId,
  decodeController,
  decodeControllerEpoch,
  encodeClusterId,
  encodeController,
} from "./index.ts";

test("the controller and the cluster id have Kafka's fields", () => {
  const controller = encodeController({ id: 2, rpcAddress: "c:1" }, 5);
  expect(JSON.parse(controller)).toMatchObject({ version: 2, brokerid: 2, timestamp: "5" });
  expect(decodeController(controller)).toEqual({ id: 2, rpcAddress: "c:1" });
  expect(encodeClusterId("abc")).toBe('{"version":"1","id":"abc"}');
  expect(decodeClusterId(encodeClusterId("abc"))).toBe("abc");
});

test("a znode from Kafka, from a newer release or from nobody is refused by name", () => {
  expect(() => decodeController('{"version":2,"brokerid":1}')).toThrow(
    /\/controller has no valid rpc_address.*chroot/,
  );
  expect(() => decodeController('{"version":3}')).toThrow("Upgrade Millrace");
  for (const text of ["", "null", "[1]", "{"]) expect(() => decodeClusterId(text)).toThrow("/cluster/id");
  expect(() => decodeControllerEpoch("")).toThrow("/controller_epoch");
});
