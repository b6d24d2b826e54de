import { allTokens } from "@millrace/metadata";
import { CreateDelegationToken, ErrorCode, RenewDelegationToken } from "@millrace/protocol";
import { readCluster, storeCluster } from "@millrace/zookeeper";
import { expect, test } from "vitest";
import { Rig } from "../testing/rig.ts";

const ALICE = "User:alice";
const create = (rig, request = {}, principal = ALICE) => rig.admin(CreateDelegationToken, request, principal);
const tokensOf = (rig) => allTokens(rig.image.configs("tokens"));

test("a token is stored in Kafka's form, and outlives the controller and a restore", async () => {
  const rig = await Rig.start(0);
  const reply = await create(rig, { renewers: [{ principalType: "User", principalName: "CN=a,O=b" }] });
  const stored = await rig.znode(`/delegation_token/tokens/${reply.tokenId}`);
  expect(stored).toEqual({
    version: 3,
    owner: "User%3Aalice",
    tokenRequester: "User%3Aalice",
    renewers: ["User%3ACN%3Da%2CO%3Db"],
    issueTimestamp: reply.issueTimestampMs,
    expiryTimestamp: reply.issueTimestampMs + 86_400_000,
    maxTimestamp: reply.issueTimestampMs + 604_800_000,
    tokenId: reply.tokenId,
  });
  await rig.failOver();
  expect(tokensOf(rig)).toMatchObject([{ id: reply.tokenId, renewers: ["User:CN=a,O=b"] }]);

  const other = new Rig();
  const contents = await rig.withSession(readCluster);
  const header = { clusterId: rig.image.clusterId, controllerEpoch: 9, nextProducerId: 0 };
  await other.withSession((session) => storeCluster(session, { ...contents, ...header }));
  expect(await other.znode(`/delegation_token/tokens/${reply.tokenId}`)).toEqual(stored);
});

test("a token that Kafka stored before it had requesters is loaded", async () => {
  const rig = await Rig.start(0);
  const times = '"issueTimestamp":1,"expiryTimestamp":9223372036854775807,"maxTimestamp":9223372036854775807';
  const data = `{"version":2,"owner":"User%3Abob","renewers":[],${times},"tokenId":"old"}`;
  await rig.withSession((session) => session.create("/delegation_token/tokens/old", data));
  await rig.failOver();
  expect(tokensOf(rig)).toMatchObject([
    { id: "old", owner: "User:bob", requester: "User:bob", renewers: [] },
  ]);
});

test("a token that is not renewed is removed, by the lifetimes that the brokers were given", async () => {
  const rig = await Rig.start(0, { "delegation.token.expiry.check.interval.ms": 1000 });
  await rig.join("broker", 1, { defaults: { "delegation.token.expiry.time.ms": "5000" } });
  const [left, renewed] = [await create(rig), await create(rig)];
  await rig.clock.advance(3000);
  await rig.admin(RenewDelegationToken, { hmac: Buffer.from(renewed.tokenId) }, ALICE);
  await rig.clock.advance(4000);
  expect(tokensOf(rig).map(({ id }) => id)).toEqual([renewed.tokenId]);
  expect(await rig.znode(`/delegation_token/tokens/${left.tokenId}`)).toBeUndefined();
});

test("one user's tokens are limited, and expired ones do not count", async () => {
  const rig = await Rig.start(0, { "delegation.token.max.per.user": 1 });
  await create(rig, { maxLifetimeMs: 1000 });
  expect((await create(rig)).errorCode).toBe(ErrorCode.POLICY_VIOLATION);
  expect((await create(rig, {}, "User:bob")).errorCode).toBe(ErrorCode.NONE);
  await rig.clock.advance(1001);
  expect((await create(rig)).errorCode).toBe(ErrorCode.NONE);
  const renewers = Array(101).fill({ principalType: "User", principalName: "r" });
  expect((await create(rig, { renewers }, "User:carol")).errorCode).toBe(ErrorCode.INVALID_REQUEST);
});
