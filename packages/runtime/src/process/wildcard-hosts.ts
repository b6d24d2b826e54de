import { once } from "node:events";
import { createServer } from "node:net";
import { systemErrorCode } from "../fault.ts";
import { parseSettings, type Settings } from "../settings/settings.ts";

const HOST_SETTINGS = ["rpc.host", "health.host", "gateway.host"] as const;

async function machineHasIpv6(): Promise<boolean> {
  const probe = createServer();
  try {
    await once(probe.listen(0, "::"), "listening");
    probe.close();
    return true;
  } catch (error) {
    return !["EAFNOSUPPORT", "EADDRNOTAVAIL", "EPROTONOSUPPORT"].includes(systemErrorCode(error) ?? "");
  }
}

/** "::" stands for every address of both families. A kernel without IPv6 refuses it, and gets 0.0.0.0. */
export async function withUsableWildcards(settings: Settings, hasIpv6 = machineHasIpv6): Promise<Settings> {
  const names = HOST_SETTINGS.filter((name) => settings[name] === "::");
  if (names.length === 0 || (await hasIpv6())) return settings;
  const changes = names.map((name) => [name, "0.0.0.0"]);
  return parseSettings(Object.fromEntries([...settings.given, ...changes]));
}
