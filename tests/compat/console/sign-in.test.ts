import { generateKeyPairSync, sign } from "node:crypto";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { type Cluster, startCluster } from "@millrace/cli/testing";
import { afterAll, beforeAll, expect, test } from "vitest";
import { base64, type ConsolePage, useConsole } from "./console-page.ts";

const folder = mkdtempSync(join(tmpdir(), "millrace-console-"));
const issuer = generateKeyPairSync("ed25519");
let cluster: Cluster;
const { visit, call } = useConsole(() => cluster.gateway.http, {
  authorization: `Basic ${base64("admin:admin-password")}`,
});

beforeAll(async () => {
  writeFileSync(
    join(folder, "keys.json"),
    JSON.stringify({ keys: [issuer.publicKey.export({ format: "jwk" })] }),
  );
  cluster = await startCluster({
    settings: {
      "gateway.security.protocol": "SASL_PLAINTEXT",
      "sasl.enabled.mechanisms": "SCRAM-SHA-256,OAUTHBEARER",
      "sasl.oauthbearer.jwks.endpoint.url": pathToFileURL(join(folder, "keys.json")).href,
      "authorizer.class.name": "acl",
      "super.users": "User:admin",
      "delegation.token.secret.key": "key-of-tokens",
      "bootstrap.admin.username": "admin",
      "bootstrap.admin.password": "admin-password",
    },
  });
  for (const topic of ["shop.orders", "secret"]) {
    await call("Produce", { topic, records: [{ value: base64(`in ${topic}`) }] });
    await call("ResetOffsets", { group: topic, topics: [{ topic }], to: { earliest: true }, execute: true });
  }
});
afterAll(async () => {
  await cluster?.stop();
  rmSync(folder, { recursive: true });
});

async function signIn(user: ConsolePage, name: string, password = `${name}-password`) {
  await user.fill({ "User name": name, Password: password });
  await user.press("Sign in");
}

test("sign-in refuses a wrong password, leads to the page that was asked for, and lasts until sign-out", async () => {
  const user = await visit("/topics/secret/records");
  await signIn(user, "admin", "wrong");
  await user.page.getByRole("alert").waitFor();
  await signIn(user, "admin");
  await user.sees("in secret");
  await user.page.reload();
  await user.sees("in secret");
  expect(await user.page.context().storageState()).toEqual({ cookies: [], origins: [] });
  await user.press("Sign out");
  await user.sees("Sign in to Millrace");
  expect(await user.page.locator("body").innerText()).not.toContain("secret");
  expect(await user.page.evaluate("sessionStorage.length")).toBe(0);
});

test("a token signs in, and is not blamed for a wrong password", async () => {
  const parts = [{ alg: "EdDSA" }, { sub: "admin", exp: Math.ceil(Date.now() / 1000) + 600 }];
  const signed = parts.map((part) => Buffer.from(JSON.stringify(part)).toString("base64url")).join(".");
  const user = await visit("/topics");
  await signIn(user, "admin", "wrong");
  await user.page.getByRole("alert").waitFor();
  await user.press("Token");
  await user.page.getByRole("alert").waitFor({ state: "detached" });
  await user.fill({
    "Access token": `${signed}.${sign(null, Buffer.from(signed), issuer.privateKey).toString("base64url")}`,
  });
  await user.press("Sign in");
  await user.seesColumn("Topics", 0, ["secret", "shop.orders"]);
});

test("a user made in the console sees only what its ACLs allow, until they and it are deleted", async () => {
  const admin = await visit("/access");
  await signIn(admin, "admin");
  await admin.press("Create user");
  await admin.submit("Save", { Name: "reader", Password: "pä:ss", "Repeat the password": "pä:ss" });
  await admin.go("/access/acls");
  await admin.press("Add ACL");
  await admin.submit("Add", { Principal: "User:reader", "Resource name": "shop.", Match: "As a prefix" });
  await admin.seesColumn("ACLs", 4, ["shop. prefix"]);

  const reader = await visit("/");
  await signIn(reader, "reader", "pä:ss");
  await reader.sees("Brokers live");
  expect(await reader.page.locator("h2").allTextContents()).toEqual(["Records written", "Brokers"]);
  expect(
    await reader.page.getByRole("navigation", { name: "Main" }).getByRole("link").allTextContents(),
  ).not.toContain("Access");
  await reader.go("/topics");
  await reader.seesColumn("Topics", 0, ["shop.orders"]);
  await reader.go("/topics/shop.orders/records?record=0-0");
  await reader.sees("in shop.orders", reader.panel("Value"));
  expect(
    await reader.page.getByRole("button", { name: /Produce|Delete|Add partitions|resend/ }).count(),
  ).toBe(0);
  expect(await reader.page.getByRole("link", { name: "Configs" }).count()).toBe(0);
  for (const path of ["/topics/secret/records", "/access", "/groups/secret"]) {
    await reader.go("/groups");
    await reader.sees("No groups yet");
    await reader.go(path);
    await reader.sees("Ask an administrator");
  }

  await admin.press("Delete");
  await admin.submit("Delete");
  await reader.go("/topics");
  await reader.sees("No topics yet");
  await admin.go("/access/users");
  await admin.press("Delete reader");
  await admin.submit("Delete");
  await reader.sees("Your credentials are no longer accepted");
});

test("a quota is set, changed and deleted", async () => {
  const user = await visit("/access/quotas");
  await signIn(user, "admin");
  await user.press("Set quota");
  await user.submit("Save", { For: "A client id", "Client id": "loader", "Produce, bytes/s": "1048576" });
  await user.seesColumn("Quotas", 2, ["1 MiB/s"]);
  await user.press("Edit");
  await user.sees("Edit the quota of client id loader");
  await user.submit("Save", { "Produce, bytes/s": "", "Consume, bytes/s": "2048" });
  expect((await call("ListQuotas")).quotas).toEqual([
    { entity: { clientId: "loader" }, values: [{ name: "consumer_byte_rate", value: 2048 }] },
  ]);
  await user.press("Delete");
  await user.sees("Delete the quota of client id loader?");
  await user.submit("Delete");
  await user.sees("No quotas");
});

test("an address is given a quota, and a group a config", async () => {
  const user = await visit("/access/quotas");
  await signIn(user, "admin");
  await user.press("Set quota");
  await user.submit("Save", { For: "An address", "IP address": "127.0.0.9", "New connections/s": "5" });
  await user.seesColumn("Quotas", 2, ["127.0.0.9"]);
  await user.go("/groups/secret");
  await user.press("Edit consumer.session.timeout.ms");
  await user.submit("Save", { Value: "50000" });
  await user.sees("This group");
});

test("a token is created, with its password shown once, renewed and removed", async () => {
  const user = await visit("/access/tokens");
  await signIn(user, "admin");
  await user.press("Create token");
  await user.submit("Create", { Renewer: "User:scheduler" });
  await user.sees(/password="\S{88}"/);
  await user.seesColumn("Delegation tokens", 2, ["User:scheduler"]);
  const [{ id }] = (await call("ListTokens")).tokens;
  await user.press(`Renew ${id}`);
  await user.submit("Renew");
  await user.press(`Remove ${id}`);
  await user.submit("Remove");
  await user.sees("No tokens");
});
