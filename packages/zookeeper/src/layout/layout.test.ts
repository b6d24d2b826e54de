import { OperatingFault } from "@millrace/runtime";
import { expect, test } from "vitest";
import {
  ACL_FOLDERS,
  decodeAcls,
  decodeClusterId,
  decodeController,
  decodeControllerEpoch,
  decodeTombstone,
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

test.each([
  ["/kafka-acl/Topic/100%", () => decodeAcls(ACL_FOLDERS[0], "100%", '{"version":1,"acls":[]}')],
  ["/millrace_controller/deleted_topics/orders", () => decodeTombstone("orders")],
])("a znode whose own name cannot be read is an operating fault that names it: %s", (path, decode) => {
  expect(decode).toThrow(OperatingFault);
  expect(decode).toThrow(path);
});
