import { expect, test } from "vitest";
import {
  formatListener,
  parseListener,
  SECURITY_PROTOCOLS,
  tryParseAddress,
  usesSasl,
  usesTls,
} from "./address.ts";

test.each([
  ["PLAINTEXT://broker-1:9092", "PLAINTEXT", "broker-1", 9092],
  ["grpc://[::1]:50051", "grpc", "::1", 50051],
  ["SSL://:0", "SSL", "", 0],
])("the listener %s is read and written back", (text, name, host, port) => {
  expect(parseListener(text)).toEqual({ name, host, port });
  expect(formatListener(name, { host, port })).toBe(text);
});

test.each(["broker-1:9092", "SSL://broker-1", ""])("%j is no listener", (text) => {
  expect(parseListener(text).name).toBe("");
});

test("a user's address may leave out the port", () => {
  expect(tryParseAddress("zk1", 2181)).toEqual({ host: "zk1", port: 2181 });
  expect(tryParseAddress("[::1]:65535", 2181)).toEqual({ host: "::1", port: 65535 });
});

test.each(["", ":1", "::1", "a:", "a:0", "a:65536", "a b", "http://a:1"])(
  "the address %j is rejected",
  (text) => {
    expect(tryParseAddress(text, 2181)).toBeUndefined();
  },
);

test("each security protocol says whether it uses TLS and SASL", () => {
  expect(SECURITY_PROTOCOLS.filter(usesTls)).toEqual(["SSL", "SASL_SSL"]);
  expect(SECURITY_PROTOCOLS.filter(usesSasl)).toEqual(["SASL_PLAINTEXT", "SASL_SSL"]);
});
