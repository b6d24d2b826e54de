import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { ClusterImage } from "@millrace/metadata";
import { parseSettings } from "@millrace/runtime";
import { testHost } from "@millrace/runtime/testing";
import { exportJWK, generateKeyPair, SignJWT, UnsecuredJWT } from "jose";
import { afterAll, expect, onTestFinished, test } from "vitest";
import { createAuthenticator } from "../index.ts";

const [good, other] = [await generateKeyPair("ES256"), await generateKeyPair("ES256")];
const keySet = async ({ publicKey }) => JSON.stringify({ keys: [await exportJWK(publicKey)] });
const issuer = createServer(async (_, response) => response.end(await keySet(good))).listen(0, "127.0.0.1");
await once(issuer, "listening");
afterAll(() => issuer.close());

const host = testHost();
const now = Math.floor(host.clock.nowMs() / 1000);
const CLAIMS = { sub: "alice", aud: "kafka", iss: "idp", exp: now + 600 };
const sign = (claims, key = good.privateKey, alg = "ES256") =>
  new SignJWT({ ...CLAIMS, ...claims }).setProtectedHeader({ alg }).sign(key);

function open(given) {
  const settings = parseSettings({
    "sasl.enabled.mechanisms": "OAUTHBEARER",
    "sasl.oauthbearer.jwks.endpoint.url": `http://127.0.0.1:${issuer.address().port}/`,
    "sasl.oauthbearer.expected.audience": "kafka",
    "sasl.oauthbearer.expected.issuer": "idp",
    ...given,
  });
  return createAuthenticator({ host, settings, image: new ClusterImage(), listener: "x" });
}

const logIn = (server, token, actAs = "") =>
  server.startSasl("OAUTHBEARER").step(Buffer.from(`n,${actAs},\x01auth=Bearer ${token}\x01x=y\x01\x01`));

test("a signed token gives its subject until it expires, over SASL and in a header", async () => {
  const server = await open();
  const expected = { principal: "User:alice", expiresAtMs: (now + 630) * 1000 };
  expect(await logIn(server, await sign(), "a=alice")).toMatchObject(expected);
  expect(await server.checkHeader(`Bearer ${await sign()}`)).toMatchObject(expected);
  expect((await logIn(server, await sign(), "a=root")).message).toMatch(/act as another/);
});

test.each([
  ["has expired", () => sign({ exp: now - 31 }), /expired/],
  ["never expires", () => sign({ exp: undefined }), /not valid/],
  ["is for another audience", () => sign({ aud: "mail" }), /not valid/],
  ["is from another issuer", () => sign({ iss: "else" }), /not valid/],
  ["has no subject", () => sign({ sub: "" }), /no sub claim/],
  ["has another's signature", () => sign({}, other.privateKey), /not valid/],
  ["has a shared secret", () => sign({}, Buffer.alloc(32), "HS256"), /not valid/],
  ["is unsigned", () => new UnsecuredJWT(CLAIMS).encode(), /not valid/],
])("a token that %s is refused", async (_, token, message) => {
  expect((await logIn(await open(), await token())).message).toMatch(message);
});

test("with no audience set, a token meant for any service is refused", async () => {
  const server = await open({ "sasl.oauthbearer.expected.audience": "" });
  expect((await logIn(server, await sign())).kind).toBe("refused");
  expect((await logIn(server, await sign({ aud: undefined }))).kind).toBe("authenticated");
});

test("an issuer that gives no keys is named as the cause, to the log alone", async () => {
  const broken = createServer((request) => request.socket.destroy()).listen(0, "127.0.0.1");
  await once(broken, "listening");
  onTestFinished(() => broken.close());
  const url = `http://127.0.0.1:${broken.address().port}/`;
  expect(await logIn(await open({ "sasl.oauthbearer.jwks.endpoint.url": url }), await sign())).toMatchObject({
    message: "Authentication failed: the token is not valid.",
    detail: expect.stringMatching(/^sasl.oauthbearer.jwks.endpoint.url gave no key for it: /),
  });
});

test("keys in a file can be replaced, and a missing file stops the start", async () => {
  const folder = mkdtempSync(join(tmpdir(), "millrace-jwks-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const path = join(folder, "keys.json");
  const given = { "sasl.oauthbearer.jwks.endpoint.url": pathToFileURL(path).href };
  await expect(open(given)).rejects.toThrow(/^sasl.oauthbearer.jwks.endpoint.url: /);
  writeFileSync(path, await keySet(good));
  const server = await open(given);
  expect((await logIn(server, await sign())).kind).toBe("authenticated");
  writeFileSync(path, await keySet(other));
  await host.clock.advance(5000);
  expect((await logIn(server, await sign())).kind).toBe("refused");
  expect((await logIn(server, await sign({}, other.privateKey))).kind).toBe("authenticated");
});

test("a SASL listener with no mechanism stops the start", async () => {
  await expect(open({ "sasl.enabled.mechanisms": "" })).rejects.toThrow(/^sasl.enabled.mechanisms: /);
});
