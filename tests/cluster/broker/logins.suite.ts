import { createHash, createHmac } from "node:crypto";
import {
  AlterUserScramCredentials,
  ApiVersions,
  ErrorCode,
  Metadata,
  SaslAuthenticate,
  SaslHandshake,
} from "@millrace/protocol";
import { SCRAM_SHA_256, saltPassword } from "@millrace/security";
import { Kafka, type KafkaConfig, logLevel, type SASLOptions } from "kafkajs";
import { expect, test } from "vitest";
import { lengthPrefixed, until, type WireClient } from "../../harness/index.ts";
import type { Credentials } from "./credentials.ts";
import { type BrokerFixture, logIn, plainToken } from "./fixture.ts";

const WRONG = "the user name or the password is wrong";
const PASSWORD_MECHANISMS = ["plain", "scram-sha-256", "scram-sha-512"] as const;

/** Only those with rights see the internal topics. */
async function seesTopics(client: WireClient): Promise<boolean> {
  return (await client.call(Metadata, 12, { topics: null })).topics.length > 0;
}

export function loginSuite(fixture: BrokerFixture, credentials: Credentials): void {
  const kafkaOn = (listener: string, config: Partial<KafkaConfig>): Kafka =>
    new Kafka({
      brokers: [fixture.cluster.broker(1).address(listener)],
      logLevel: logLevel.NOTHING,
      retry: { retries: 0 },
      connectionTimeout: 30_000,
      ...config,
    });

  async function topicsSeenBy(kafka: Kafka): Promise<string[]> {
    const admin = kafka.admin();
    try {
      await admin.connect();
      return await admin.listTopics();
    } finally {
      await admin.disconnect();
    }
  }
  const withSasl = (sasl: object): Promise<string[]> =>
    topicsSeenBy(kafkaOn("SASL_PLAINTEXT", { sasl: sasl as SASLOptions }));
  const bearer = (value: string): object => ({
    mechanism: "oauthbearer",
    oauthBearerProvider: async () => ({ value }),
  });

  test.each(PASSWORD_MECHANISMS)(
    "kafkajs logs in with %s, and an unknown user looks like a wrong password",
    async (mechanism) => {
      expect(await withSasl({ mechanism, username: "admin", password: "admin-secret" })).toContain(
        "__consumer_offsets",
      );
      await expect(withSasl({ mechanism, username: "admin", password: "guess" })).rejects.toThrow(WRONG);
      await expect(withSasl({ mechanism, username: "stranger", password: "guess" })).rejects.toThrow(WRONG);
    },
  );

  test("kafkajs logs in with a bearer token, but not with one that has expired", async () => {
    expect(await withSasl(bearer(credentials.token("admin")))).toContain("__consumer_offsets");
    await expect(withSasl(bearer(credentials.token("admin", -5)))).rejects.toThrow(/expired/);
  });

  test("a stored password works until it is revoked", async () => {
    const [client, salt] = [await fixture.connect(), Buffer.from("some salt")];
    const saltedPassword = await saltPassword(SCRAM_SHA_256, "pw", salt, 4096);
    const user = { name: "dave", mechanism: SCRAM_SHA_256.type };
    const sasl = { mechanism: "scram-sha-256", username: "dave", password: "pw" };
    await client.call(AlterUserScramCredentials, 0, {
      upsertions: [{ ...user, iterations: 4096, salt, saltedPassword }],
    });
    expect(await withSasl(sasl)).toEqual([]);
    await client.call(AlterUserScramCredentials, 0, { deletions: [user] });
    await expect(withSasl(sasl)).rejects.toThrow(WRONG);
  });

  test("kafkajs produces and consumes over SASL_SSL", async () => {
    const { topic } = await fixture.topic();
    const kafka = kafkaOn("SASL_SSL", {
      ssl: credentials.tls(),
      sasl: { mechanism: "plain", username: "admin", password: "admin-secret" },
    });
    const [producer, consumer] = [
      kafka.producer(),
      kafka.consumer({ groupId: "secured", maxWaitTimeInMs: 20 }),
    ];
    const value = "x".repeat(900_000);
    await producer.connect();
    await producer.send({ topic, messages: [{ value }] });
    await consumer.subscribe({ topic, fromBeginning: true });
    const read = await new Promise((resolve) =>
      consumer.run({ eachMessage: async ({ message }) => resolve(String(message.value)) }),
    );
    await Promise.all([producer.disconnect(), consumer.disconnect()]);
    expect(read === value).toBe(true);
  });

  test("a client certificate names the user, and a missing or untrusted one is refused", async () => {
    expect(await topicsSeenBy(kafkaOn("SSL", { ssl: credentials.tls(credentials.carol) }))).toContain(
      "__consumer_offsets",
    );
    for (const tls of [credentials.tls(), credentials.tls(credentials.impostor)]) {
      await expect(fixture.connect(1, { listener: "SSL", tls }).then(seesTopics)).rejects.toThrow();
    }
  });

  test("after SaslHandshake v0 tokens are bare, a final SCRAM nonce may repeat the client's in front, and framing then resumes", async () => {
    const client = await fixture.connect(1, { listener: "SASL_PLAINTEXT" });
    const exchange = async (token: string): Promise<string> => {
      client.socket.write(lengthPrefixed(Buffer.from(token)));
      return String(await client.nextFrame());
    };
    expect((await client.call(SaslHandshake, 0, { mechanism: "SCRAM-SHA-256" })).errorCode).toBe(0);
    const first = "n=admin,r=own";
    const challenge = await exchange(`n,,${first}`);
    const [nonce, salt = "", iterations] = challenge.split(",").map((part) => part.slice(2));
    const salted = await saltPassword(
      SCRAM_SHA_256,
      "admin-secret",
      Buffer.from(salt, "base64"),
      Number(iterations),
    );
    const key = createHmac("sha256", salted).update("Client Key").digest();
    const last = `c=biws,r=own${nonce}`;
    const signature = createHmac("sha256", createHash("sha256").update(key).digest())
      .update(`${first},${challenge},${last}`)
      .digest();
    const proof = Buffer.from(key.map((byte, i) => byte ^ (signature[i] ?? 0)));
    expect(await exchange(`${last},p=${proof.toString("base64")}`)).toMatch(/^v=/);
    expect(await seesTopics(client)).toBe(true);
  });

  test("a session ends with its lifetime, unless the same user logs in again", async () => {
    const client = await fixture.connect(1, { listener: "BRIEF" });
    expect((await logIn(client, plainToken("admin"))).sessionLifetimeMs).toBe(300);
    const lapsed = await fixture.connect(1, { listener: "BRIEF" });
    await logIn(lapsed, plainToken("admin"));
    await until(() =>
      seesTopics(lapsed).then(
        () => false,
        () => true,
      ),
    );

    expect((await logIn(client, plainToken("admin"))).errorCode).toBe(0);
    expect((await logIn(client, plainToken("nobody"))).errorCode).toBe(ErrorCode.SASL_AUTHENTICATION_FAILED);
    await client.closed;
  });

  test("a bearer token's expiry is the session's lifetime, and a new token renews it", async () => {
    const client = await fixture.connect(1, { listener: "SASL_PLAINTEXT" });
    for (const seconds of [100, 1000]) {
      const token = Buffer.from(`n,,\x01auth=Bearer ${credentials.token("admin", seconds)}\x01\x01`);
      const { sessionLifetimeMs } = await logIn(client, token, "OAUTHBEARER");
      expect(sessionLifetimeMs).toBeLessThanOrEqual(seconds * 1000);
      expect(sessionLifetimeMs).toBeGreaterThan((seconds - 60) * 1000);
      expect(await seesTopics(client)).toBe(true);
    }
  });

  test("a mechanism that is not enabled, and a token before any handshake, are told so and then closed", async () => {
    const [first, second] = [
      await fixture.connect(1, { listener: "SASL_PLAINTEXT" }),
      await fixture.connect(1, { listener: "SASL_PLAINTEXT" }),
    ];
    expect(await first.call(SaslHandshake, 1, { mechanism: "GSSAPI" })).toEqual({
      errorCode: ErrorCode.UNSUPPORTED_SASL_MECHANISM,
      mechanisms: ["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512", "OAUTHBEARER"],
    });
    expect((await second.call(SaslAuthenticate, 2, { authBytes: plainToken("admin") })).errorCode).toBe(
      ErrorCode.ILLEGAL_SASL_STATE,
    );
    await Promise.all([first.closed, second.closed]);
  });

  test("a stranger is cut off for taking too long, declaring a large request, or sending many", async () => {
    await (await fixture.connect(1, { listener: "HASTY" })).closed;
    const large = await fixture.connect(1, { listener: "SASL_PLAINTEXT" });
    large.socket.write(lengthPrefixed(Buffer.alloc(70_000)).subarray(0, 4));
    await large.closed;
    expect(await fixture.metric("millrace_broker_connections_closed_total", "bad_frame")).toBe(1);
    const chatty = await fixture.connect(1, { listener: "SASL_PLAINTEXT" });
    const replies = await Promise.allSettled(
      Array.from({ length: 40 }, () => chatty.call(ApiVersions, 0, {})),
    );
    expect(replies.filter(({ status }) => status === "fulfilled").length).toBeLessThanOrEqual(16);
  });

  test("no password reaches the log", () => {
    expect(fixture.cluster.broker(1).log()).toContain("Failed authentication");
    expect(fixture.cluster.broker(1).log()).not.toMatch(/-secret|guess/);
  });
}
