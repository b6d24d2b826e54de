import { ClusterImage } from "@millrace/metadata";
import { parseSettings } from "@millrace/runtime";
import { testHost } from "@millrace/runtime/testing";
import { ANONYMOUS, createAuthenticator } from "@millrace/security";
import { expect, test } from "vitest";
import { Gate } from "./gate.ts";

test("wrong credentials are logged with the address and no secret, and a flood of them is not", async () => {
  const [testing, image] = [testHost(), new ClusterImage()];
  const host = { ...testing, clock: { ...testing.clock, monotonicMs: () => 0 } };
  const settings = parseSettings({ "sasl.enabled.mechanisms": "SCRAM-SHA-256" });
  const authenticator = await createAuthenticator({ host, settings, image, listener: "gateway" });
  const gate = new Gate({ host, settings, image, authenticator, requiresCertificate: false });
  const guess = `Basic ${btoa("alice:hunter2")}`;

  await gate.identify(undefined, ANONYMOUS, "192.0.2.1");
  for (let tries = 0; tries < 3; tries++) await gate.identify(guess, ANONYMOUS, "192.0.2.2");
  const warnings = testing.logs.filter(({ level }) => level === "warn");
  expect(warnings).toMatchObject([{ address: "192.0.2.2" }]);
  expect(JSON.stringify(testing.logs)).not.toMatch(new RegExp(`hunter2|${guess}`));
});
