import { type Cluster, startCluster } from "@millrace/cli/testing";
import { afterAll, beforeAll, expect, test } from "vitest";
import { http } from "../../cluster/gateway/http.ts";
import { base64, type ConsolePage, MARKUP, useConsole } from "./console-page.ts";

const authorization = (name: string) => ({ authorization: `Basic ${base64(`${name}:${name}-password`)}` });
let cluster: Cluster;
const { visit, call } = useConsole(() => cluster.gateway.http, authorization("admin"));

beforeAll(async () => {
  cluster = await startCluster({
    settings: {
      "gateway.security.protocol": "SASL_PLAINTEXT",
      "sasl.enabled.mechanisms": "SCRAM-SHA-256",
      "authorizer.class.name": "acl",
      "super.users": "User:admin",
      "bootstrap.admin.username": "admin",
      "bootstrap.admin.password": "admin-password",
    },
  });
});
afterAll(() => cluster?.stop());

const FIELDS = [
  { name: "id", type: "long" },
  { name: "total", type: { type: "bytes", logicalType: "decimal", precision: 30, scale: 2 } },
];
const avro = (fields: object[]) => JSON.stringify({ type: "record", name: "Order", doc: MARKUP, fields });
const ORDER = '{"id":9223372036854775807,"total":12345678901234567890.10}';

async function visitAs(name: string, path: string): Promise<ConsolePage> {
  const user = await visit(path);
  await user.fill({ "User name": name, Password: `${name}-password` });
  await user.press("Sign in");
  return user;
}

async function readAs(name: string, topic: string) {
  const body = { topic, decode: true };
  const { text } = await http("POST", `${cluster.gateway.http}/v1/Read`, {
    body,
    headers: authorization(name),
  });
  return text
    .trim()
    .split("\n")
    .flatMap((line) => JSON.parse(line).records);
}

test("a subject is registered, evolved, compared, configured and deleted", async () => {
  const user = await visitAs("admin", "/schemas");
  await user.sees("No schemas yet");
  await user.press("Register a schema");
  await user.submit("Register", { Subject: MARKUP, Schema: avro(FIELDS) });
  await user.sees('"name": "total"', user.panel("Version 1"));

  await user.press("New version");
  await expect.poll(() => user.dialog.getByLabel("Schema", { exact: true }).inputValue()).toContain("total");
  await user.fill({ Schema: avro([...FIELDS, { name: "coupon", type: "string" }]) }, user.dialog);
  await user.press("Check compatibility");
  await user.sees(/coupon/, user.dialog.getByRole("alert"));
  await user.fill(
    { Schema: avro([...FIELDS, { name: "coupon", type: "string", default: "" }]) },
    user.dialog,
  );
  await user.dialog.getByRole("alert").waitFor({ state: "detached" });
  await user.press("Check compatibility");
  await user.sees("The schema is compatible.");
  await user.submit("Register");
  await user.seesColumn("Versions", 0, ["Version 2", "Version 1"]);

  await user.press("Difference");
  await user.sees('"name": "coupon"', user.page.locator("ins"));
  await user.page.getByRole("link", { name: "Version 1" }).click();
  await user.sees('"name": "coupon"', user.page.locator("del"));
  expect(await user.page.locator("#planted").count()).toBe(0);

  await user.press("Compatibility");
  await user.submit("Save", { Level: "Full transitive" });
  await user.press("Delete version 1");
  await user.submit("Delete");
  await user.seesColumn("Versions", 0, ["Version 2"]);
  await user.go("/schemas");
  await user.seesColumn("Subjects", 2, ["Full transitive"]);
  await user.page.getByRole("link", { name: MARKUP }).click();
  await user.press("Delete subject");
  await user.submit("Delete", { "Type its name to confirm": MARKUP });
  await user.sees("No schemas yet");
});

test("records are written from JSON, shown, found and resent with every digit", async () => {
  await call("RegisterSchema", { subject: "orders-value", text: avro(FIELDS) });
  await call("Produce", { topic: "orders", records: [{ value: "AAAAAAH/" }] });
  const user = await visitAs("admin", "/topics/orders/records?record=0-0");
  await user.sees("Shown as bytes. It does not fit schema 1.", user.panel("Value"));
  await user.sees("00 00 00 00 01 ff", user.panel("Value"));

  await user.press("Produce");
  await user.dialog.getByLabel("Value's subject").waitFor();
  await user.fill({ Value: '{"id": 1}' }, user.dialog);
  await user.press("Send", user.dialog);
  await user.sees(/Value: it does not fit schema 1.*total/, user.dialog);
  await user.submit("Send", { Value: ORDER });
  await user.go("/topics/orders/records?text=67890.10&record=0-1");
  await user.seesColumn("Records", 4, [ORDER]);
  await user.sees("Decoded with schema 1 (Avro).");
  await user.sees("12345678901234567890.10", user.panel("Value"));

  await user.press("Edit and resend");
  const text = await user.dialog.getByLabel("Value", { exact: true }).inputValue();
  await user.submit("Send", { Value: text.replace("807", "806") });
  expect((await readAs("admin", "orders")).at(-1).decodedValue.json).toBe(ORDER.replace("807", "806"));
});

test("a reader sees only the schemas of its topics, and is offered no change", async () => {
  await call("RegisterSchema", { subject: "secret-value", text: '"int"' });
  const { payload } = await call("EncodeJson", { subject: "secret-value", json: base64("42") });
  await call("Produce", { topic: "orders", records: [{ value: payload }] });
  await call("SetUser", { name: "reader", password: "reader-password" });
  const acl = { resourceType: "RESOURCE_TYPE_TOPIC", resourceName: "orders", principal: "User:reader" };
  await call("CreateAcls", {
    acls: [{ ...acl, operation: "OPERATION_READ", permission: "PERMISSION_ALLOW" }],
  });

  const user = await visitAs("reader", "/schemas");
  await user.seesColumn("Subjects", 0, ["orders-value"]);
  await user.go("/schemas/orders-value");
  await user.sees('"name": "total"');
  expect(await user.page.locator("main button").allTextContents()).toEqual([]);
  await user.go("/topics/orders/records?record=0-3");
  await user.sees(/Shown as bytes.*you lack the right/);
  expect((await readAs("reader", "orders")).map(({ decodedValue }) => decodedValue.json).slice(1)).toEqual([
    ORDER,
    ORDER.replace("807", "806"),
    undefined,
  ]);
});
