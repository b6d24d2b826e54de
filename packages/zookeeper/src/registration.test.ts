import { parseSettings } from "@millrace/runtime";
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

test("zookeeper.connect takes Kafka's forms, and refuses the rest by name", () => {
  const parse = (text) => parseSettings({ "zookeeper.connect": text })["zookeeper.connect"];
  expect(parse("a:1, b ,[::1]:2/x/y/")).toBe("a:1,b,[::1]:2/x/y");
  expect(parse("a:1/")).toBe("a:1");
  for (const text of ["/x", "a:0", "a:70000", "a:b", "a:1//x", "a:1/..", "http://a"]) {
    expect(() => parse(text), text).toThrow("zookeeper.connect");
  }
});
