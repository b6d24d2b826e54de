import { expect, test } from "vitest";
import { parseSettings } from "../settings/settings.ts";
import { withUsableWildcards } from "./wildcard-hosts.ts";

test("on a machine without IPv6, every address means every IPv4 address", async () => {
  const settings = parseSettings({ "rpc.host": "::", "gateway.host": "::", "health.host": "::1" });
  expect(await withUsableWildcards(settings, async () => true)).toBe(settings);
  expect(await withUsableWildcards(settings, async () => false)).toMatchObject({
    "rpc.host": "0.0.0.0",
    "gateway.host": "0.0.0.0",
    "health.host": "::1",
  });
});
