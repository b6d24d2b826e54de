import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { durationMs, timeMs } from "../commands/option-values.ts";
import { rulesOf } from "./acls.ts";
import { candidatesOf } from "./connect/connect-gateway.ts";
import { loadConfig } from "./connect/connection-config.ts";
import { actionOf, configPairs } from "./input/usage.ts";
import { parseOffsets } from "./offset-reset.ts";

test("a flag of another action is refused rather than ignored", () => {
  const table = { list: [], create: ["ifNotExists"] };
  expect(() => actionOf({ list: true, ifNotExists: true }, table)).toThrow(
    "--if-not-exists goes with --create, not with --list.",
  );
  expect(() => actionOf({ list: true, create: true }, table)).toThrow("--list does not go with --create.");
});

test("a time with no zone is UTC, and a day that does not exist is refused", () => {
  expect(timeMs("2026-01-31T09:30:00.000")).toBe(Date.UTC(2026, 0, 31, 9, 30));
  expect(timeMs("2026-01-31 09:30+01")).toBe(Date.UTC(2026, 0, 31, 8, 30));
  for (const text of ["2026-02-30", "01/02/2026", ""])
    expect(() => timeMs(text)).toThrow("It must be a time");
  expect([durationMs("P1DT0.5S"), durationMs("1h30m")]).toEqual([86_400_500, 5_400_000]);
  for (const text of ["P1M", "90", "PT"]) expect(() => durationMs(text)).toThrow("It must be a duration");
});

test("a list in brackets stays one config", () => {
  expect(configPairs(["a=[x,y],b=1"])).toEqual([
    { name: "a", value: "x,y" },
    { name: "b", value: "1" },
  ]);
  expect(() => configPairs(["a=x,y"])).toThrow("brackets");
});

test("a file of offsets survives a spreadsheet, but a grouped number is refused", () => {
  expect(parseOffsets('Topic;Partition;Offset\r\n"t";1;20\r\n;;\r\n', "f")).toEqual([
    { topic: "t", partition: 1, offset: 20 },
  ]);
  for (const line of ['t,1,"1,200"', "t;1;1.200"]) expect(() => parseOffsets(line, "f")).toThrow("f:1");
});

test("--consumer stands for Kafka's three ACLs", () => {
  const rules = rulesOf({ consumer: true, topic: ["t"], group: ["g"], allowPrincipal: ["User:a"] });
  expect(rules.map(({ resourceName, operation }) => `${operation} ${resourceName}`)).toEqual([
    "read t",
    "describe t",
    "read g",
  ]);
  expect(() => rulesOf({ topic: ["t"], allowPrincipal: ["a"] })).toThrow("User:a");
});

test("flags win over variables, which win over properties", async () => {
  const commandProperty = [
    'sasl.jaas.config=X required username="file" password="a\\"; b";',
    "bootstrap.servers=b:1",
  ];
  expect(await loadConfig({ commandProperty }, {})).toMatchObject({
    target: { kind: "broker" },
    credentials: { username: "file", password: 'a"; b' },
  });
  const variables = {
    MILLRACE_GATEWAY: "g:1",
    MILLRACE_USERNAME: "variable",
    MILLRACE_PASSWORD: "p",
    MILLRACE_TLS: "false",
  };
  expect(await loadConfig({ commandProperty, username: "flag" }, variables)).toMatchObject({
    target: { kind: "gateway", address: "g:1" },
    credentials: { username: "flag", password: "p" },
    tls: undefined,
  });
});

test("an empty variable or property does not hide the stores that other properties name", async () => {
  const folder = mkdtempSync(join(tmpdir(), "millrace-flags-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const [store, pem] = [join(folder, "store.pem"), "-----BEGIN CERTIFICATE-----"];
  writeFileSync(store, pem);
  const commandProperty = [
    "security.protocol=SSL",
    "ssl.ca.location=",
    `ssl.truststore.location=${store}`,
    `ssl.keystore.location=${store}`,
  ];
  const variables = { MILLRACE_TLS_CA: "", MILLRACE_TLS_CERT: "", MILLRACE_TLS_KEY: "" };
  expect((await loadConfig({ commandProperty }, variables)).tls).toEqual({
    ca: pem,
    cert: pem,
    key: pem,
  });
});

test("a remote cluster's gateway on loopback is looked for on that host, never on this one", () => {
  const hosts = (host, advertised) =>
    candidatesOf({ host, gateways: [{ host: advertised, port: 1 }] }).map((each) => each.host);
  expect(hosts("remote", "127.0.0.1")).toEqual(["remote"]);
  expect(hosts("localhost", "gateway")).toEqual(["gateway", "localhost"]);
});

test("a JAAS entry is read as Java reads it, with its placeholders filled in", async () => {
  const commandProperty = [
    "config.providers=env",
    `sasl.jaas.config=X required /* username="old" */ username="a\\tb"password="\${env:SECRET}";`,
  ];
  expect((await loadConfig({ commandProperty }, { SECRET: "s" })).credentials).toEqual({
    username: "a\tb",
    password: "s",
  });
  await expect(loadConfig({ commandProperty }, {})).rejects.toThrow("The variable SECRET is not set");
});
