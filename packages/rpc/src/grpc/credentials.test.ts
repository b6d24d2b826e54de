import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { credentials } from "@grpc/grpc-js";
import { parseSettings, systemClock } from "@millrace/runtime";
import { testHost, until } from "@millrace/runtime/testing";
import { makeCertificate } from "@millrace/security/testing";
import { afterAll, describe, expect, it, onTestFinished, vi } from "vitest";
import {
  BrokerService,
  CallService,
  ControllerService,
  openTransport,
  serveDuplex,
  serveUnary,
} from "../index.ts";
import { CallMultiplexer } from "./call-multiplexer.ts";
import { GrpcChannel } from "./channel.ts";

const SERVICE = "service.millrace.internal";
const folder = mkdtempSync(join(tmpdir(), "millrace-rpc-"));
afterAll(() => rmSync(folder, { recursive: true }));

const authority = makeCertificate(folder, "ca", "/CN=ca");
const otherAuthority = makeCertificate(folder, "other", "/CN=other");
const service = makeCertificate(folder, "service", "/CN=service", authority, SERVICE);
const client = makeCertificate(folder, "client", `/CN=${SERVICE}`, authority);
const wildcard = makeCertificate(folder, "wildcard", "/CN=any", authority, "*.millrace.internal");
const impostor = makeCertificate(folder, "impostor", "/CN=service", otherAuthority, SERVICE);

let stores = 0;
function secured({ key, cert }, trusted = authority, path = join(folder, `store-${stores++}`)) {
  writeFileSync(`${path}.pem`, Buffer.concat([readFileSync(key), readFileSync(cert)]));
  writeFileSync(`${path}.ca`, readFileSync(trusted.cert));
  return {
    "rpc.security.protocol": "SSL",
    "listener.name.rpc.ssl.keystore.location": `${path}.pem`,
    "listener.name.rpc.ssl.truststore.location": `${path}.ca`,
  };
}

async function serve(settings, host = testHost({ clock: systemClock, fatal() {} })) {
  const served = { calls: 0 };
  const route = serveUnary(ControllerService.allocateProducerIds, () => ({
    firstId: ++served.calls,
    count: 1,
  }));
  const replicate = serveDuplex(BrokerService.replicate, (sender) => {
    served.calls++;
    sender.send({ updates: [{ records: Buffer.alloc(100_000) }], divergences: [] });
    return { onMessage() {}, onEnd() {} };
  });
  const server = await openTransport(host, parseSettings(settings)).listen("127.0.0.1", 0, [
    route,
    replicate,
  ]);
  onTestFinished(server.close);
  return Object.assign(served, { address: `127.0.0.1:${server.port}` });
}

const call = (channel) =>
  channel.call(ControllerService.allocateProducerIds, {}, 10_000).finally(() => channel.close());
const connectAs = (settings, address) =>
  openTransport(testHost({ clock: systemClock }), parseSettings(settings)).connect(address);
const callAs = (settings, address) => call(connectAs(settings, address));

/** Whether the server confirms a Carry stream with an empty reply, or ends it. */
const isGreeted = (channel) =>
  new Promise((resolve) =>
    channel.open(CallService.carry, { onMessage: () => resolve(true), onEnd: () => resolve(false) }),
  ).finally(() => channel.close());

/** The bytes of records in the first message of a Replicate stream, or why the stream ended. */
const replicated = (channel, isBulk = true) =>
  new Promise((resolve) =>
    channel.open(
      { ...BrokerService.replicate, isBulk },
      { onMessage: ({ updates }) => resolve(updates[0].records.length), onEnd: resolve },
    ),
  ).finally(() => channel.close());

describe("mutual TLS", () => {
  it("carries heartbeats", async () => {
    const served = await serve(secured(service));
    const transport = openTransport(testHost({ clock: systemClock }), parseSettings(secured(service)));
    const method = ControllerService.allocateProducerIds;
    const timer = transport.startHeartbeat({ address: served.address, method, request: {}, intervalMs: 10 });
    onTestFinished(timer.cancel);
    await until(() => served.calls > 2, 30_000);
  });

  it("lets one service call another", async () => {
    const { address } = await serve(secured(service));
    expect(await callAs(secured(service), address)).toEqual({ firstId: 1, count: 1 });
    expect(await isGreeted(connectAs(secured(service), address))).toBe(true);
    for (const isBulk of [true, false])
      expect(await replicated(connectAs(secured(service), address), isBulk)).toBe(100_000);
  });

  it("multiplexes calls on a shared stream", async () => {
    const served = await serve(secured(service));
    const channel = connectAs(secured(service), served.address);
    const carriedCalls = vi.spyOn(CallMultiplexer.prototype, "call");
    onTestFinished(() => {
      channel.close();
      carriedCalls.mockRestore();
    });
    const method = { ...ControllerService.allocateProducerIds, isMultiplexed: true };
    await until(async () => (await channel.call(method, {}, 10_000)) && carriedCalls.mock.calls.length > 0);
    expect(await carriedCalls.mock.results[0].value).toEqual({ firstId: served.calls, count: 1 });
  });

  it.each([
    ["no TLS", undefined],
    ["no certificate", {}],
    ["a client's certificate from the same authority", client],
    ["a wildcard certificate", wildcard],
    ["the right name from another authority", impostor],
  ])("rejects a caller with %s", async (_name, files) => {
    const served = await serve(secured(service));
    const read = (path) => (path === undefined ? null : readFileSync(path));
    const shown =
      files === undefined
        ? credentials.createInsecure()
        : credentials.createSsl(read(authority.cert), read(files.key), read(files.cert), {
            checkServerIdentity() {},
          });
    await expect(call(new GrpcChannel(served.address, shown))).rejects.toMatchObject({ name: "RpcError" });
    expect(await isGreeted(new GrpcChannel(served.address, shown))).toBe(false);
    const refusal = await replicated(new GrpcChannel(served.address, shown));
    expect(refusal).toMatchObject({ name: "RpcError", message: expect.not.stringContaining("in time") });
    expect(served.calls).toBe(0);
  });

  it("does not take a server that only has a client's certificate for a service", async () => {
    const served = await serve({ ...secured(client), "rpc.ssl.service.name": "localhost" });
    await expect(callAs(secured(service), served.address)).rejects.toThrow("not a service's");
    expect((await replicated(connectAs(secured(service), served.address))).message).toContain(
      "not a service's",
    );
  });

  it("stops the start when its own certificate lacks the services' name", async () => {
    await expect(serve(secured(client))).rejects.toThrow(`lacks the DNS name ${SERVICE}`);
  });

  it("takes up new certificates without a restart", async () => {
    const path = join(folder, "rotated");
    const { address } = await serve(secured(service, authority, path));
    const renewed = secured(impostor, otherAuthority);
    await expect(callAs(renewed, address)).rejects.toThrow();
    secured(impostor, otherAuthority, path);
    expect(await until(() => callAs(renewed, address))).toMatchObject({ firstId: 1 });
    expect(await replicated(connectAs(renewed, address))).toBe(100_000);
  });
});

describe("a plaintext internal port beyond loopback", () => {
  const open = { "rpc.host": "0.0.0.0" };

  it.each([
    { "authorizer.class.name": "acl" },
    { listeners: "SASL_SSL://:9093" },
    { listeners: "TEAM://:9093", "listener.security.protocol.map": "TEAM:SASL_PLAINTEXT" },
    { listeners: "team://:9093", "listener.security.protocol.map": "Team : sasl_plaintext" },
    { listeners: "TEAM://:9093", "listener.security.protocol.map": "TEAM:SASL_SSL,TEAM:PLAINTEXT" },
    { "listener.name.ssl.ssl.client.auth": "required" },
    { "sasl.enabled.mechanisms": "PLAIN" },
  ])("is refused with %o, unless it is allowed explicitly", async (settings) => {
    await expect(serve({ ...open, ...settings })).rejects.toThrow("rpc.allow.unauthenticated");
    const { address } = await serve({ ...open, ...settings, "rpc.allow.unauthenticated": true });
    expect(await callAs({}, address)).toMatchObject({ firstId: 1 });
  });

  it("is fine where no client is checked, and on loopback costs a warning", async () => {
    const host = testHost({ clock: systemClock });
    await serve({ ...open, "listener.security.protocol.map": "PLAINTEXT:PLAINTEXT,SASL_SSL:SASL_SSL" }, host);
    expect(host.logs).toEqual([]);
    await serve({ "authorizer.class.name": "acl" }, host);
    expect(host.logs).toMatchObject([{ level: "warn" }]);
  });
});
