import { setImmediate } from "node:timers/promises";
import { ClusterImage } from "@millrace/metadata";
import { parseSettings, systemClock } from "@millrace/runtime";
import { testHost } from "@millrace/runtime/testing";
import { ANONYMOUS, createAuthenticator } from "@millrace/security";
import { expect, test } from "vitest";
import { CallerAuthenticator } from "./caller-authenticator.ts";

test("wrong credentials are logged with the address and no secret, and a flood of them is not", async () => {
  const [testing, image] = [testHost(), new ClusterImage()];
  const host = { ...testing, clock: { ...systemClock, monotonicMs: () => 0 } };
  const settings = parseSettings({ "sasl.enabled.mechanisms": "SCRAM-SHA-256" });
  const credentialChecker = await createAuthenticator({ host, settings, image, listener: "gateway" });
  const authenticator = new CallerAuthenticator({
    host,
    settings,
    image,
    credentialChecker,
    requiresCertificate: false,
  });
  const guess = `Basic ${btoa("alice:hunter2")}`;

  await authenticator.identify(undefined, ANONYMOUS, "192.0.2.1");
  for (let tries = 0; tries < 3; tries++) await authenticator.identify(guess, ANONYMOUS, "192.0.2.2");
  const warnings = testing.logs.filter(({ level }) => level === "warn");
  expect(warnings).toMatchObject([{ address: "192.0.2.2" }]);
  expect(JSON.stringify(testing.logs)).not.toMatch(new RegExp(`hunter2|${guess}`));
});

function withPassword(password: string) {
  const host = testHost({ seed: 1 });
  const credentialChecker = {
    schemes: ["Basic"],
    checkHeader: async (header = "") =>
      atob(header.replace(/^\w+ ?/, "")).endsWith(`:${password}`)
        ? { kind: "authenticated", principal: "User:alice" }
        : { kind: "refused", message: "wrong" },
  };
  const image = new ClusterImage();
  const authenticator = new CallerAuthenticator({
    host,
    settings: parseSettings(),
    image,
    credentialChecker,
    requiresCertificate: false,
  });
  const answers: string[] = [];
  const logIn = (credentials: string, address = "192.0.2.1", scheme = "Basic") =>
    authenticator
      .identify(`${scheme} ${btoa(credentials)}`, ANONYMOUS, address)
      .then(({ kind, message }) => answers.push(`${credentials} ${message ?? kind}`));
  const advance = async (ms: number) => {
    await setImmediate();
    await host.clock.advance(ms);
    await setImmediate();
  };
  return { answers, logIn, advance };
}

test.each(["Basic", "Bearer"])("a refusal of %s credentials waits for the delay", async (scheme) => {
  const { answers, logIn, advance } = withPassword("right");
  void logIn("alice:guess", "192.0.2.1", scheme);
  await advance(99);
  expect(answers).toEqual([]);
  await advance(1);
  expect(answers).toEqual(["alice:guess wrong"]);
});

test("guesses that are sent side by side are checked one at a time, and hold up nobody else", async () => {
  const { answers, logIn, advance } = withPassword("right");
  for (const guess of ["a", "b", "right"]) void logIn(`alice:${guess}`);
  await logIn("bob:right");
  await logIn("alice:right", "192.0.2.2");
  answers.length = 0;
  await advance(100);
  expect(answers).toEqual(["alice:a wrong"]);
  await advance(100);
  expect(answers).toEqual(["alice:a wrong", "alice:b wrong", "alice:right authenticated"]);
});

test("many calls with one stale password cost the right one a single delay", async () => {
  const { answers, logIn, advance } = withPassword("right");
  for (let calls = 0; calls < 1000; calls++) void logIn("alice:stale");
  void logIn("alice:right");
  await advance(100);
  expect(answers).toContain("alice:right authenticated");
});

test("a guess beyond the queue's limit is refused unchecked", async () => {
  const { answers, logIn, advance } = withPassword("right");
  for (let guess = 0; guess < 100; guess++) void logIn(`alice:${guess}`);
  void logIn("alice:right");
  await advance(100);
  expect(answers).toContainEqual(expect.stringContaining("alice:right Too many logins"));
});
