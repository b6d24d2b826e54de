import { createHash, createHmac, pbkdf2Sync } from "node:crypto";
import { setImmediate } from "node:timers/promises";
import { ClusterImage } from "@millrace/metadata";
import { parseSettings } from "@millrace/runtime";
import { testHost } from "@millrace/runtime/testing";
import fc from "fast-check";
import { expect, test } from "vitest";
import { loginSemaphore } from "../authentication/authenticator.ts";
import { createAuthenticator, SCRAM_SHA_256, SCRAM_SHA_512 } from "../index.ts";
import { changeImage, storePassword } from "../testing.ts";

const MECHANISMS = ["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"];

async function setUp({ seed, jaas = 'a.Module required user_admin="fi\\"r;st";' } = {}) {
  const image = new ClusterImage();
  for (const mechanism of [SCRAM_SHA_256, SCRAM_SHA_512])
    await storePassword(image, mechanism, "a,l=ice", "pä:ss");
  const settings = parseSettings({
    "sasl.enabled.mechanisms": MECHANISMS.join(),
    "listener.name.out.sasl.jaas.config": jaas,
  });
  return {
    image,
    server: await createAuthenticator({ host: testHost({ seed }), settings, image, listener: "OUT" }),
  };
}

async function logIn(server, mechanism, user, password, changeNonce = (nonce) => nonce) {
  const login = server.startSasl(mechanism);
  if (mechanism === "PLAIN") return login.step(Buffer.from(`\0${user}\0${password}`));
  const hash = `sha${mechanism.slice(-3)}`;
  const mac = (key, text) => createHmac(hash, key).update(text).digest();
  const first = `n=${user.replaceAll("=", "=3D").replaceAll(",", "=2C")},r=mine`;
  const challenge = String((await login.step(Buffer.from(`n,,${first}`))).reply);
  const [nonce, salt, iterations] = challenge.split(",").map((part) => part.slice(2));
  const salted = pbkdf2Sync(
    password,
    Buffer.from(salt, "base64"),
    Number(iterations),
    mechanism.slice(-3) / 8,
    hash,
  );
  const last = `c=biws,r=${changeNonce(nonce)}`;
  const key = mac(salted, "Client Key");
  const proof = mac(createHash(hash).update(key).digest(), `${first},${challenge},${last}`).map(
    (byte, i) => byte ^ key[i],
  );
  return login.step(Buffer.from(`${last},p=${proof.toString("base64")}`));
}

test.each(MECHANISMS)(
  "%s admits the right password, and an unknown user looks like a wrong one",
  async (mechanism) => {
    const { server } = await setUp();
    expect(await logIn(server, mechanism, "a,l=ice", "pä:ss")).toMatchObject({ principal: "User:a,l=ice" });
    const wrong = await logIn(server, mechanism, "a,l=ice", "other");
    expect(wrong).toMatchObject({ kind: "refused", message: expect.stringContaining("password is wrong") });
    expect(await logIn(server, mechanism, "__proto__", "pä:ss")).toEqual(wrong);
  },
);

test.each(MECHANISMS)(
  "%s admits the first admin from the settings until a password is stored",
  async (mechanism) => {
    const { server, image } = await setUp();
    expect(await logIn(server, mechanism, "admin", 'fi"r;st')).toMatchObject({ principal: "User:admin" });
    await storePassword(image, SCRAM_SHA_512, "admin", "second");
    expect((await logIn(server, mechanism, "admin", 'fi"r;st')).kind).toBe("refused");
  },
);

test("every broker shows the same salt for an unknown user", async () => {
  const saltOf = async (seed, user) => {
    const login = (await setUp({ seed })).server.startSasl("SCRAM-SHA-256");
    return String((await login.step(Buffer.from(`n,,n=${user},r=x`))).reply).split(",")[1];
  };
  expect(await saltOf(1, "nobody")).toBe(await saltOf(2, "nobody"));
  expect(await saltOf(1, "nobody")).not.toBe(await saltOf(1, "other"));
});

test("a final SCRAM nonce need only end with ours", async () => {
  const { server } = await setUp();
  expect((await logIn(server, "SCRAM-SHA-256", "a,l=ice", "pä:ss", (nonce) => `mine${nonce}`)).kind).toBe(
    "authenticated",
  );
  expect((await logIn(server, "SCRAM-SHA-256", "a,l=ice", "pä:ss", (nonce) => `${nonce}x`)).kind).toBe(
    "refused",
  );
});

test("nobody acts as another, and a login gives one try", async () => {
  const { server } = await setUp();
  const login = server.startSasl("PLAIN");
  expect((await login.step(Buffer.from("admin\0a,l=ice\0pä:ss"))).message).toMatch(/act as another/);
  expect((await login.step(Buffer.from("\0a,l=ice\0pä:ss"))).kind).toBe("refused");
  expect((await server.startSasl("SCRAM-SHA-256").step(Buffer.from("n,a=admin,n=bob,r=x"))).message).toMatch(
    /act as another/,
  );
  expect((await server.startSasl("PLAIN").step(Buffer.alloc(70_000))).message).toMatch(/at most/);
  expect(server.startSasl("GSSAPI")).toBeUndefined();
});

test("garbage is refused without a fault", async () => {
  const { server } = await setUp();
  const token = fc.string({
    unit: fc.constantFrom("n,,", "n=", "r=", "c=biws", "p=", ",", "=", "\0", "a", "é"),
  });
  await fc.assert(
    fc.asyncProperty(
      fc.constantFrom(...MECHANISMS),
      fc.oneof(token, fc.constant("n,,n=admin,r=a")),
      token,
      async (mechanism, first, second) => {
        const login = server.startSasl(mechanism);
        let step = await login.step(Buffer.from(first));
        if (step.kind === "challenge") step = await login.step(Buffer.from(second));
        expect(step).toEqual({ kind: "refused", message: expect.any(String) });
      },
    ),
    { seed: 1, numRuns: 300 },
  );
});

test("Basic credentials work until they are revoked", async () => {
  const { server, image } = await setUp();
  const header = `basic ${Buffer.from("a,l=ice:pä:ss").toString("base64")}`;
  for (const _ of ["hashed", "remembered"])
    expect((await server.checkHeader(header)).principal).toBe("User:a,l=ice");
  changeImage(image, { isSnapshot: true });
  for (const bad of [header, undefined, "Basic !!", "Bearer x"])
    expect((await server.checkHeader(bad)).kind).toBe("refused");
});

test("a bad JAAS entry stops the start without being quoted", async () => {
  const error = await setUp({ jaas: 'Module required user_a="hunter2' }).catch((thrown) => thrown);
  expect(error.message).toMatch(/^sasl.jaas.config: /);
  expect(error.message).not.toContain("hunter2");
});

test("two hashes run at once, a thousand wait, and more are rejected", async () => {
  const logins = loginSemaphore();
  let started = 0;
  let finish = () => {};
  const finished = new Promise((resolve) => (finish = resolve));
  const hash = async () => {
    started++;
    await finished;
  };
  const all = Promise.allSettled(Array.from({ length: 1003 }, () => logins.run(hash)));
  await setImmediate();
  expect(started).toBe(2);
  finish();
  expect((await all).findIndex(({ status }) => status === "rejected")).toBe(1002);
  expect(started).toBe(1002);
});
