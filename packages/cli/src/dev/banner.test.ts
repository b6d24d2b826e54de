import { execFileSync } from "node:child_process";
import { expect, test } from "vitest";
import { banner } from "./banner.ts";

const bannerOf = (settings, grpc = "127.0.0.1:50051", program = undefined) =>
  banner(
    { bootstrap: "b:1", zookeeper: "z:1", gateway: { http: "http://g:1", grpc } },
    "/d",
    settings,
    program,
  );
const exported = (settings) => /^ {2}export (.*)$/m.exec(bannerOf(settings))?.[1];
const SASL = { "gateway.security.protocol": "SASL_PLAINTEXT", "sasl.enabled.mechanisms": "SCRAM-SHA-512" };

test("the commands name the gateway unless it is where they look by default", () => {
  expect(bannerOf({})).not.toContain("--gateway");
  expect(bannerOf({}, "10.0.0.5:50051")).toContain("--topic greetings --gateway 10.0.0.5:50051\n");
});

test("the commands come with the credentials that the gateway asks for, but with no secret", () => {
  const admin = { ...SASL, "bootstrap.admin.username": "admin", "bootstrap.admin.password": "hunter2" };
  expect(exported(admin)).toBe("MILLRACE_USERNAME=admin MILLRACE_PASSWORD=...");
  expect(bannerOf(admin)).not.toContain("hunter2");
  expect(exported({ ...SASL, "listener.name.gateway.sasl.enabled.mechanisms": "OAUTHBEARER" })).toBe(
    "MILLRACE_TOKEN=...",
  );
  expect(exported({ ...SASL, "gateway.allow.anonymous": "true" })).toBeUndefined();
  expect(exported({})).toBeUndefined();
});

test("the commands come with the certificates that the gateway asks for", () => {
  expect(exported({ ...SASL, "gateway.security.protocol": "SASL_SSL" })).toBe(
    "MILLRACE_TLS_CA=... MILLRACE_USERNAME=... MILLRACE_PASSWORD=...",
  );
  expect(exported({ "gateway.security.protocol": "SSL", "ssl.client.auth": "required" })).toBe(
    "MILLRACE_TLS_CA=... MILLRACE_TLS_CERT=... MILLRACE_TLS_KEY=...",
  );
});

test("the commands run this copy of Millrace, whatever characters its path has", () => {
  const path = `/it's a "$HOME" folder/bin/millrace.js`;
  const commands = bannerOf({}, undefined, path).match(/^ {2}.*millrace[ (].*$/gm);
  const script = [`node() { printf '%s|' "$@"; echo; }`, ...commands].join("\n");
  expect(execFileSync("sh", ["-ec", script], { encoding: "utf8" }).split("\n")).toEqual([
    `${path}|produce|--topic|greetings|`,
    `${path}|consume|--topic|greetings|--from-beginning|`,
    "",
  ]);
});
