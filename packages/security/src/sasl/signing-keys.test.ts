import { once } from "node:events";
import { createServer } from "node:http";
import { parseSettings } from "@millrace/runtime";
import { testHost, until } from "@millrace/runtime/testing";
import { exportJWK, generateKeyPair, SignJWT } from "jose";
import { expect, onTestFinished, test } from "vitest";
import { tokenCheck } from "./bearer-tokens.ts";

const HOUR_MS = 3_600_000;
const pairs = {
  a: await generateKeyPair("ES256"),
  b: await generateKeyPair("ES256"),
  c: await generateKeyPair("ES256"),
};
const keySet = async (...kids) =>
  JSON.stringify({
    keys: await Promise.all(kids.map(async (kid) => ({ ...(await exportJWK(pairs[kid].publicKey)), kid }))),
  });
const serving =
  (...kids) =>
  async (_, response) =>
    response.end(await keySet(...kids));
const down = (_, response) => response.writeHead(503).end();

async function open(answer) {
  const issuer = { answer, requests: 0 };
  const server = createServer((request, response) => {
    issuer.requests++;
    issuer.answer(request, response);
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  onTestFinished(() => server.close().closeAllConnections());
  const host = testHost();
  const settings = parseSettings({
    "sasl.oauthbearer.jwks.endpoint.url": `http://127.0.0.1:${server.address().port}/jwks`,
  });
  const check = await tokenCheck(settings, host.clock, host.logger);
  const logIn = async (key, header = { kid: key }, lifeS = 600) => {
    const claims = { sub: "alice", exp: Math.floor(host.clock.nowMs() / 1000) + lifeS };
    return check(
      await new SignJWT(claims).setProtectedHeader({ alg: "ES256", ...header }).sign(pairs[key].privateKey),
    );
  };
  const passes = async (...args) => (await logIn(...args)).kind === "authenticated";
  return { issuer, host, logIn, passes };
}

test("while the issuer is down the last keys stay in use, and a key that it drops goes once it is back", async () => {
  const { issuer, host, passes } = await open(serving("a"));
  issuer.answer = down;
  await host.clock.advance(2 * HOUR_MS);
  for (let login = 0; login < 20; login++) expect(await passes("a")).toBe(true);
  expect(issuer.requests).toBe(2);
  expect(host.logs).toMatchObject([{ level: "warn", msg: expect.stringContaining("503") }]);

  issuer.answer = serving("b");
  await host.clock.advance(100);
  await until(async () => !(await passes("a")));
  expect(await passes("b")).toBe(true);
});

test("a login does not wait for an issuer that has failed and now hangs", async () => {
  const { issuer, host, passes } = await open(serving("a"));
  issuer.answer = down;
  await host.clock.advance(HOUR_MS);
  await passes("a");
  const held = [];
  issuer.answer = (request) => held.push(request);
  await host.clock.advance(100);
  expect(await passes("a")).toBe(true);
  await until(() => held.length === 1);
  expect(held[0].socket.destroyed).toBe(false);
});

test("the pause between failed reads doubles up to its limit", async () => {
  const { issuer, host, passes } = await open(down);
  for (const pauseMs of [100, 200, 400, 800, 1600, 3200, 6400, 10_000, 10_000]) {
    const before = issuer.requests;
    await host.clock.advance(pauseMs - 1);
    await passes("a");
    expect(issuer.requests).toBe(before);
    await host.clock.advance(1);
    await Promise.all([passes("a"), passes("a")]);
    expect(issuer.requests).toBe(before + 1);
  }
  issuer.answer = serving("a");
  await host.clock.advance(10_000);
  expect(await passes("a")).toBe(true);
});

test.each([301, 302, 307, 308])("a redirect with status %i is followed", async (status) => {
  const { passes } = await open((request, response) =>
    request.url === "/moved"
      ? serving("a")(request, response)
      : response.writeHead(status, { location: "/moved" }).end(),
  );
  expect(await passes("a")).toBe(true);
});

test.each([
  ["redirects for ever", (_, response) => response.writeHead(302, { location: "/jwks" }).end(), /redirects/],
  [
    "redirects to a file",
    (_, response) => response.writeHead(302, { location: "file:///keys" }).end(),
    /redirects to file:/,
  ],
  ["sends too much", (_, response) => response.end(" ".repeat(2 << 20)), /over 1 MiB/],
  ["sends a page", (_, response) => response.end("<html>"), /JSON/],
])("an issuer that %s gives no keys", async (_, answer, cause) => {
  expect((await (await open(answer)).logIn("a")).detail).toMatch(cause);
});

test("a token with no kid is tried against each key", async () => {
  const { passes, logIn } = await open(serving("a", "b"));
  expect([await passes("a", {}), await passes("b", {}), await passes("c", {})]).toEqual([true, true, false]);
  expect(await passes("b", { kid: "a" })).toBe(false);
  expect((await logIn("b", {}, -60)).message).toMatch(/expired/);
});

test.each([{ kid: "b" }, {}])(
  "a new key is found at once for the header %o, and unknown ones cause few reads",
  async (header) => {
    const { issuer, passes } = await open(serving("a"));
    issuer.answer = serving("a", "b");
    expect(await Promise.all([passes("b", header), passes("b", header)])).toEqual([true, true]);
    for (let login = 0; login < 20; login++) expect(await passes("c")).toBe(false);
    expect(issuer.requests).toBe(2);
  },
);
