import { createHash, createHmac, pbkdf2Sync } from "node:crypto";
import {
  type Api,
  CreateDelegationToken,
  DescribeConfigs,
  DescribeDelegationToken,
  ErrorCode,
  ExpireDelegationToken,
  Metadata,
  RenewDelegationToken,
  SaslAuthenticate,
} from "@millrace/protocol";
import { expect, test } from "vitest";
import { until, type WireClient } from "../../harness/index.ts";
import { type BrokerFixture, logIn, plainToken } from "./fixture.ts";

export function tokenSuite(fixture: BrokerFixture): void {
  const connect = (): Promise<WireClient> => fixture.connect(1, { listener: "SASL_PLAINTEXT" });

  async function connectAs(user: string): Promise<WireClient> {
    const client = await connect();
    await logIn(client, plainToken(user));
    return client;
  }
  const tokenOf = async (user: string, request = {}) =>
    (await connectAs(user)).call(CreateDelegationToken, 3, request);

  async function logInWith(
    { tokenId, hmac }: { tokenId: string; hmac: Buffer },
    { bits = 256, extension = ",tokenauth=true" } = {},
  ) {
    const [client, hash] = [await connect(), `sha${bits}`];
    const first = `n=${tokenId},r=nonce${extension}`;
    const challenge = (
      await logIn(client, Buffer.from(`n,,${first}`), `SCRAM-SHA-${bits}`)
    ).authBytes.toString();
    const [nonce, salt = "", iterations] = challenge.split(",").map((part) => part.slice(2));
    const salted = pbkdf2Sync(
      hmac.toString("base64"),
      Buffer.from(salt, "base64"),
      Number(iterations),
      bits / 8,
      hash,
    );
    const key = createHmac(hash, salted).update("Client Key").digest();
    const last = `c=biws,r=${nonce}`;
    const signature = createHmac(hash, createHash(hash).update(key).digest())
      .update(`${first},${challenge},${last}`)
      .digest();
    const proof = Buffer.from(key.map((byte, at) => byte ^ signature.readUInt8(at))).toString("base64");
    return {
      client,
      ...(await client.call(SaslAuthenticate, 2, { authBytes: Buffer.from(`${last},p=${proof}`) })),
    };
  }
  const REFUSED = { errorCode: ErrorCode.SASL_AUTHENTICATION_FAILED };

  test.each([256, 512])(
    "with SCRAM-SHA-%i a token has its owner's rights, until it expires",
    async (bits) => {
      for (const [user, seesInternalTopics] of [
        ["admin", true],
        ["nobody", false],
      ] as const) {
        const { client, errorCode, sessionLifetimeMs } = await logInWith(
          await tokenOf(user, { maxLifetimeMs: 600_000 }),
          { bits },
        );
        expect(errorCode).toBe(ErrorCode.NONE);
        expect(sessionLifetimeMs).toBeGreaterThan(0);
        expect(sessionLifetimeMs).toBeLessThanOrEqual(600_000);
        const { topics } = await client.call(Metadata, 12, { topics: null });
        expect(topics.some(({ isInternal }) => isInternal)).toBe(seesInternalTopics);
      }
    },
  );

  test("a token cannot make, see, renew or end tokens", async () => {
    const token = await tokenOf("admin");
    const { client } = await logInWith(token);
    for (const api of [
      CreateDelegationToken,
      DescribeDelegationToken,
      RenewDelegationToken,
      ExpireDelegationToken,
    ] as Api[]) {
      const { errorCode } = Object(await client.call(api, 2, { hmac: token.hmac, owners: null }));
      expect(errorCode, api.name).toBe(ErrorCode.DELEGATION_TOKEN_REQUEST_NOT_ALLOWED);
    }
  });

  test("a wrong HMAC, a token given as a user, an expired token and a removed one are refused", async () => {
    const [token, brief] = [await tokenOf("admin"), await tokenOf("admin", { maxLifetimeMs: 1 })];
    expect(await logInWith({ ...token, hmac: brief.hmac })).toMatchObject(REFUSED);
    expect(await logInWith(token, { extension: "" })).toMatchObject(REFUSED);
    await until(() => Date.now() > brief.expiryTimestampMs);
    expect(await logInWith(brief)).toMatchObject(REFUSED);
    expect((await logInWith(token)).errorCode).toBe(ErrorCode.NONE);
    await (await connectAs("admin")).call(ExpireDelegationToken, 2, {
      hmac: token.hmac,
      expiryTimePeriodMs: -1,
    });
    expect(await logInWith(token)).toMatchObject(REFUSED);
  });

  test("another user can neither see nor change a token, nor have one made for its owner", async () => {
    const [{ hmac, tokenId }, nobody] = [await tokenOf("admin"), await connectAs("nobody")];
    expect(JSON.stringify(await nobody.call(DescribeDelegationToken, 3, { owners: null }))).not.toContain(
      tokenId,
    );
    for (const api of [RenewDelegationToken, ExpireDelegationToken] as Api[])
      expect(Object(await nobody.call(api, 2, { hmac })).errorCode).toBe(
        ErrorCode.DELEGATION_TOKEN_OWNER_MISMATCH,
      );
    expect(
      await tokenOf("nobody", { ownerPrincipalType: "User", ownerPrincipalName: "admin" }),
    ).toMatchObject({
      errorCode: ErrorCode.DELEGATION_TOKEN_AUTHORIZATION_FAILED,
      hmac: Buffer.alloc(0),
    });
  });

  test("the secret key is not described, under either of its names", async () => {
    const resources = [{ resourceType: 4, resourceName: "1", configurationKeys: null }];
    const reply = JSON.stringify(
      await (await fixture.connect()).call(DescribeConfigs, 4, { resources, includeSynonyms: true }),
    );
    expect(reply).toContain("delegation.token.master.key");
    expect(reply).not.toContain("key-of-tokens");
  });
}
