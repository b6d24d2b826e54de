import { parseSettings } from "@millrace/runtime";
import { expect, test } from "vitest";
import { endpointOf, planListeners } from "./listeners.ts";

const endpoints = (given) =>
  planListeners(parseSettings(given), "machine")
    .map(endpointOf)
    .map(({ listener, securityProtocol, host, port }) => `${listener} ${securityProtocol} ${host} ${port}`);

test("a broker listens on loopback by default", () => {
  expect(endpoints({})).toEqual(["PLAINTEXT PLAINTEXT 127.0.0.1 9092"]);
});

test("a listener is advertised as it is told to be, or else under its own host or the machine's name", () => {
  expect(
    endpoints({
      listeners: "in://:1, OUT://0.0.0.0:2, SSL://[::1]:3",
      "advertised.listeners": "OUT://example.org:443",
      "listener.security.protocol.map": "IN:PLAINTEXT,out:sasl_ssl",
    }),
  ).toEqual(["IN PLAINTEXT machine 1", "OUT SASL_SSL example.org 443", "SSL SSL ::1 3"]);
});

test("the controller's listener in a KRaft file is left closed", () => {
  const listeners = "PLAINTEXT://localhost:9092,CONTROLLER://localhost:9093";
  expect(
    endpoints({ listeners, "advertised.listeners": listeners, "controller.listener.names": "CONTROLLER" }),
  ).toEqual(["PLAINTEXT PLAINTEXT localhost 9092"]);
});

test.each([
  [{ listeners: "localhost:9092" }, /^listeners: .* NAME:\/\/HOST:PORT/],
  [{ listeners: "PLAINTEXT://:65536" }, /^listeners: .* 65535/],
  [{ listeners: "SSL://:1,ssl://:2" }, /^listeners: SSL is there twice/],
  [{ listeners: "INSIDE://:1" }, /^listener.security.protocol.map: the listener INSIDE has no protocol/],
  [{ "advertised.listeners": "SSL://a:1" }, /^advertised.listeners: SSL is not in listeners/],
  [
    { "advertised.listeners": "PLAINTEXT://0.0.0.0:1" },
    /^advertised.listeners: clients cannot connect to 0.0.0.0/,
  ],
])("%o stops the start with the setting's name", (given, message) => {
  expect(() => endpoints(given)).toThrow(message);
});
