import { ClusterImage } from "@millrace/metadata";
import { parseSettings } from "@millrace/runtime";
import { testHost } from "@millrace/runtime/testing";
import { expect, test } from "vitest";
import { Login, openSaslListeners } from "./login.ts";

test.each([
  ["plain", 2000],
  ["scram-sha-256", 9000],
])("with a limit of its own for %s, a PLAIN login lasts %i ms", async (mechanism, lifetimeMs) => {
  const settings = parseSettings({
    "sasl.enabled.mechanisms": "PLAIN,SCRAM-SHA-256",
    "sasl.jaas.config": 'LoginModule required user_alice="secret";',
    "listener.name.outside.connections.max.reauth.ms": 9000,
    [`listener.name.outside.${mechanism}.connections.max.reauth.ms`]: 2000,
  });
  const saslListeners = await openSaslListeners({ host: testHost(), settings, image: new ClusterImage() }, [
    "OUTSIDE",
  ]);
  const login = new Login(saslListeners.get("OUTSIDE"), "127.0.0.1", () => {});
  login.begin("PLAIN", false);
  expect((await login.step(Buffer.from("\0alice\0secret"))).kind).toBe("authenticated");
  expect(login.lifetimeMs).toBe(lifetimeMs);
});
