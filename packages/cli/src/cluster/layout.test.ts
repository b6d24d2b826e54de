import { expect, test } from "vitest";
import { fixedPorts, pinPorts, settingsFor, withFolderStore } from "./layout.ts";

const layout = (port, settings = {}) => ({ dataDir: "/d", port, brokers: 3, settings });
const listeners = (...args) => [1, 2, 3].map((id) => settingsFor(layout(...args), "broker", id).listeners);
const plaintext = (...ports) => ports.map((port) => `PLAINTEXT://127.0.0.1:${port}`);

test("brokers take consecutive ports, or free ones", () => {
  expect(listeners(undefined)).toEqual(plaintext(9092, 9093, 9094));
  expect(listeners(7000)).toEqual(plaintext(7000, 7001, 7002));
  expect(listeners(0)).toEqual(plaintext(0, 0, 0));
});

test("a user's listeners are moved so that no two brokers share a port", () => {
  expect(listeners(undefined, { listeners: "A://:1000,B://[::1]:1001" })[2]).toBe("A://:1004,B://[::1]:1005");
  expect(listeners(5000, { listeners: "A://:1000, B://:2000" })[1]).toBe("A://:5001, B://:6001");
  const advertised = layout(undefined, { listeners: "A://:1000", "advertised.listeners": "A://h:3000" });
  expect(settingsFor(advertised, "broker", 2)["advertised.listeners"]).toBe("A://h:3001");
});

test("each broker has a folder of its own in every log folder", () => {
  expect(settingsFor(layout(0), "broker", 2)["log.dirs"]).toBe("/d/broker-2");
  expect(settingsFor(layout(0, { "log.dirs": "/a, /b" }), "broker", 2)["log.dirs"]).toBe(
    "/a/broker-2,/b/broker-2",
  );
});

test("a service names its health port and those of its own role, and no zeros", () => {
  const settings = { "health.port": "1", listeners: "A://:2,B://:0", "gateway.http.port": "3" };
  const ports = ["broker", "gateway", "controller"].map((role) => fixedPorts(role, settings));
  expect(ports).toEqual([[1, 2], [1, 3], [1]]);
});

test("a bound port is kept, but never mistaken for one that is only advertised", () => {
  const endpoints = [
    { listener: "A", port: 11 },
    { listener: "B", port: 22 },
  ];
  const settings = { listeners: "a://h:0,B://h:0", "advertised.listeners": "B://proxy:22" };
  expect(pinPorts("broker", settings, { healthPort: 5, view: { endpoints } })).toMatchObject({
    listeners: "a://h:11,B://h:0",
    "health.port": "5",
  });
});

test("the gateway asks for credentials when the brokers do", () => {
  const protocol = (settings) => settingsFor(layout(0, settings), "gateway", 1)["gateway.security.protocol"];
  const secured = {
    listeners: "A://:1,PLAINTEXT://:2",
    "listener.security.protocol.map": "a:SASL_SSL",
    "sasl.enabled.mechanisms": "PLAIN",
  };
  expect(() => protocol({ listeners: "SSL://:1" })).toThrow("gateway.security.protocol=SSL");
  expect(protocol({})).toBeUndefined();
  expect(protocol(secured)).toBe("SASL_PLAINTEXT");
  expect(protocol({ ...secured, "gateway.security.protocol": "SASL_SSL" })).toBe("SASL_SSL");
  expect(protocol({ ...secured, "gateway.allow.anonymous": "true" })).toBeUndefined();
  expect(protocol({ ...secured, "gateway.allow.anonymous": "false" })).toBe("SASL_PLAINTEXT");
});

test("a local cluster's store is a folder, unless the settings name another or ask for none", () => {
  const urlWith = (settings) => withFolderStore("/my #1 data", settings)["remote.storage.url"];
  expect(urlWith({})).toBe("file:///my%20%231%20data/remote");
  expect(urlWith({ "remote.storage.url": "s3://bucket" })).toBe("s3://bucket");
  expect(urlWith({ "remote.log.storage.system.enable": "false" })).toBeUndefined();
});
