import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { ClusterImage } from "@millrace/metadata";
import { parseSettings } from "@millrace/runtime";
import { testHost } from "@millrace/runtime/testing";
import fc from "fast-check";
import { expect, onTestFinished, test } from "vitest";
import { createCallers, Operation, PatternType, PermissionType, ResourceType } from "../index.ts";
import { changeImage } from "../testing.ts";

const { READ, WRITE, DESCRIBE, ALL, ALTER_CONFIGS, DESCRIBE_CONFIGS } = Operation;
const { TOPIC, GROUP } = ResourceType;
const DENY = { permissionType: PermissionType.DENY };
const PREFIXED = { patternType: PatternType.PREFIXED };

const acl = (resourceName, operation, ...rest) =>
  Object.assign(
    {
      resourceType: TOPIC,
      resourceName,
      patternType: PatternType.LITERAL,
      principal: "User:alice",
      host: "*",
      operation,
      permissionType: PermissionType.ALLOW,
    },
    ...rest,
  );

async function setUp(addedAcls, given = {}, image = changeImage(new ClusterImage(), { addedAcls })) {
  const host = testHost();
  const callers = await createCallers({
    host,
    image,
    settings: parseSettings({ "authorizer.class.name": "acl", ...given }),
  });
  const as = (principal, clientAddress = "127.0.0.1") =>
    callers.of({ principal, clientAddress, clientId: "c" });
  return { host, image, callers, as, alice: as("User:alice") };
}

test.each([
  ["nothing is allowed without an ACL", [], READ, false],
  ["a literal allows its own name", [acl("orders", READ)], READ, true],
  ["a literal is not a prefix", [acl("ord", READ)], READ, false],
  ["a prefix allows", [acl("ord", READ, PREFIXED)], READ, true],
  ["a prefixed star is not a wildcard", [acl("*", READ, PREFIXED)], READ, false],
  ["wildcards stand for names, users and operations", [acl("*", ALL, { principal: "User:*" })], WRITE, true],
  ["another user's ACL gives nothing", [acl("orders", READ, { principal: "User:bob" })], READ, false],
  ["another type's ACL gives nothing", [acl("orders", READ, { resourceType: GROUP })], READ, false],
  ["another host's ACL gives nothing", [acl("orders", READ, { host: "127.0.0.2" })], READ, false],
  ["a denial wins", [acl("orders", READ), acl("o", ALL, PREFIXED, DENY)], READ, false],
  ["writing implies describing", [acl("orders", WRITE)], DESCRIBE, true],
  ["altering configs implies describing them", [acl("orders", ALTER_CONFIGS)], DESCRIBE_CONFIGS, true],
  ["a denial implies nothing", [acl("orders", WRITE), acl("orders", READ, DENY)], DESCRIBE, true],
])("%s", async (_, acls, operation, expected) => {
  expect((await setUp(acls)).alice.may(operation, TOPIC, "orders")).toBe(expected);
});

test("the index agrees with a scan of every ACL", async () => {
  const name = fc.string({ unit: fc.constantFrom("a", "b"), minLength: 1, maxLength: 3 });
  const one = fc.record({
    resourceName: fc.oneof(name, name, fc.constant("*")),
    patternType: fc.constantFrom(3, 4),
    permissionType: fc.constantFrom(2, 3, 3),
    principal: fc.constantFrom("User:alice", "User:bob", "User:*"),
  });
  await fc.assert(
    fc.asyncProperty(fc.array(one), name, async (given, topic) => {
      const covers = (a) =>
        a.patternType === 4 ? topic.startsWith(a.resourceName) : [topic, "*"].includes(a.resourceName);
      const mine = given.filter((a) => covers(a) && a.principal !== "User:bob").map((a) => a.permissionType);
      const { alice } = await setUp(given.map((a) => acl("", READ, a)));
      expect(alice.mayWithoutAudit(READ, TOPIC, topic)).toBe(mine.includes(3) && !mine.includes(2));
    }),
    { seed: 1 },
  );
});

test("an address matches however it is spelt", async () => {
  const { as } = await setUp([
    acl("t", READ, { host: "0:0:0:0:0:0:0:1" }),
    acl("t", READ, { host: "127.0.0.1" }),
  ]);
  expect(
    ["::1", "::ffff:127.0.0.1", "::2"].map((address) => as("User:alice", address).may(READ, TOPIC, "t")),
  ).toEqual([true, true, false]);
});

test("a changed ACL applies to a caller that already exists", async () => {
  const { alice, image } = await setUp([acl("a", READ)]);
  expect(alice.may(READ, TOPIC, "a")).toBe(true);
  changeImage(image, { removedAcls: [acl("a", READ)], addedAcls: [acl("b", READ)] });
  expect([alice.may(READ, TOPIC, "a"), alice.may(READ, TOPIC, "b")]).toEqual([false, true]);
});

test("super users and services pass a denial, and so does everyone with no authorizer", async () => {
  const acls = [acl("*", ALL, DENY, { principal: "User:*" })];
  const { as } = await setUp(acls, { "super.users": "User:CN=a,O=b; User:root" });
  expect(
    ["User:CN=a,O=b", "User:root", "", "User:"].map((identity) => as(identity).may(READ, TOPIC, "t")),
  ).toEqual([true, true, true, false]);
  const open = await setUp(acls, { "authorizer.class.name": "" });
  expect([open.callers.hasAuthorizer, open.alice.may(READ, TOPIC, "t")]).toEqual([false, true]);
});

test("allow.everyone opens only resources with no ACL, and only once the ACLs have arrived", async () => {
  const given = { "allow.everyone.if.no.acl.found": true };
  const { alice } = await setUp([acl("bobs", WRITE, { principal: "User:bob" })], given);
  expect([alice.may(READ, TOPIC, "free"), alice.may(READ, TOPIC, "bobs")]).toEqual([true, false]);
  expect((await setUp([], given, new ClusterImage())).alice.may(READ, TOPIC, "free")).toBe(false);
});

test.each([
  [[acl("a", WRITE)], true],
  [[acl("a", READ)], false],
  [[acl("ab", WRITE, PREFIXED), acl("a", WRITE, PREFIXED, DENY)], false],
  [[acl("a", WRITE, PREFIXED), acl("a", WRITE, DENY)], true],
  [[acl("a", WRITE), acl("*", WRITE, DENY)], false],
  [[acl("*", WRITE), acl("a", WRITE, PREFIXED, DENY)], true],
])("writing to some topic needs an allowance that no denial covers (%#)", async (acls, expected) => {
  expect((await setUp(acls)).alice.mayOnAny(WRITE, TOPIC)).toBe(expected);
});

test("authorized operations are a bit field", async () => {
  expect((await setUp([acl("t", READ)])).alice.authorizedOperations(TOPIC, "t")).toBe(
    (1 << READ) | (1 << DESCRIBE),
  );
});

test("operations on the cluster are told only to a caller that may describe it", async () => {
  const toldWith = async (...operations) => {
    const acls = operations.map((one) => acl("kafka-cluster", one, { resourceType: ResourceType.CLUSTER }));
    return (await setUp(acls)).alice.authorizedClusterOperations();
  };
  expect(await toldWith(DESCRIBE_CONFIGS)).toBe(0);
  expect(await toldWith(DESCRIBE_CONFIGS, DESCRIBE)).toBe((1 << DESCRIBE_CONFIGS) | (1 << DESCRIBE));
});

test("denials and changes are audited, listings are not, and a flood is counted", async () => {
  const { alice, host } = await setUp([]);
  alice.mayWithoutAudit(READ, TOPIC, "listed");
  alice.audit("CreateTopics", { topic: "t" });
  for (let i = 0; i < 150; i++) alice.may(READ, TOPIC, "t");
  await host.clock.advance(1000);
  alice.may(READ, TOPIC, "t");
  expect(host.logs).toHaveLength(102);
  expect(host.logs[0]).toMatchObject({ audit: true, principal: "User:alice", action: "CreateTopics" });
  expect(host.logs.at(-1)).toMatchObject({
    msg: "Denied",
    operation: "READ",
    resourceType: "TOPIC",
    resourceName: "t",
    omittedBefore: 50,
  });
});

test("a module can decide, and its promises and faults are denials", async () => {
  const folder = mkdtempSync(join(tmpdir(), "millrace-authorizer-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const path = join(folder, "policy.mjs");
  writeFileSync(
    path,
    `export const createAuthorizer = () => ({ authorizeAny: () => false,
    authorize: (identity, operation, type, name) => ({ yes: () => true, later: async () => true })[name]() });`,
  );
  const { alice } = await setUp([], { "authorizer.class.name": path });
  expect(["yes", "later", "throws"].map((name) => alice.may(READ, TOPIC, name))).toEqual([
    true,
    false,
    false,
  ]);
  await expect(setUp([], { "authorizer.class.name": join(folder, "missing.mjs") })).rejects.toThrow(
    /^authorizer.class.name: /,
  );
});
