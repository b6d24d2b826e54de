import { join } from "node:path";
import {
  parseSettings,
  releasePath,
  type Settings,
  settingsForListener,
  usesSasl,
  usesTls,
} from "@millrace/runtime";
import type { SettingTexts } from "../cluster/runner.ts";
import type { ClusterFile } from "./cluster-file.ts";

/** Where a command looks when it is told nothing. */
const DEFAULT_GATEWAY = /^(127\.0\.0\.1|localhost):50051$/;

/** What `millrace dev` prints once the cluster serves. */
export function banner(
  { bootstrap, zookeeper, gateway }: ClusterFile,
  dataDir: string,
  gatewaySettings: SettingTexts,
  program: string = releasePath("bin", "millrace.js"),
): string {
  const settings = settingsForListener(parseSettings(gatewaySettings), "gateway");
  const address = DEFAULT_GATEWAY.test(gateway.grpc) ? "" : ` --gateway ${gateway.grpc}`;
  const variables = [...tlsVariables(settings), ...credentialVariables(settings)];
  const commands = [
    `millrace() { node '${program.replaceAll("'", "'\\''")}' "$@"; }`,
    ...(variables.length > 0 ? [`export ${variables.join(" ")}`] : []),
    `echo hello | millrace produce --topic greetings${address}`,
    `millrace consume --topic greetings --from-beginning${address}`,
  ];
  return `
Millrace is ready after ${(performance.now() / 1000).toFixed(1)} s.

  Kafka clients  ${bootstrap}
  Gateway        ${gateway.http}, gRPC at ${gateway.grpc}
  ZooKeeper      ${zookeeper}
  Data           ${dataDir}
  Logs           ${join(dataDir, "logs")}

Try it from another terminal${variables.length > 0 ? ", with your own values for the dots" : ""}:

  ${commands.join("\n  ")}

Ctrl-C stops everything.`;
}

function tlsVariables(settings: Settings): string[] {
  if (!usesTls(settings["gateway.security.protocol"])) return [];
  const own =
    settings["ssl.client.auth"] === "required" ? ["MILLRACE_TLS_CERT=...", "MILLRACE_TLS_KEY=..."] : [];
  return ["MILLRACE_TLS_CA=...", ...own];
}

/** No secret is filled in, since a terminal's output ends up in logs. */
function credentialVariables(settings: Settings): string[] {
  if (!usesSasl(settings["gateway.security.protocol"]) || settings["gateway.allow.anonymous"]) return [];
  const mechanisms = settings["sasl.enabled.mechanisms"];
  if (mechanisms.includes("OAUTHBEARER") && !mechanisms.some((name) => /^(PLAIN|SCRAM)/.test(name)))
    return ["MILLRACE_TOKEN=..."];
  const admin = settings["bootstrap.admin.username"] ?? "";
  // A name that a shell would need quoted is left to the reader.
  return [`MILLRACE_USERNAME=${/^[\w.@-]+$/.test(admin) ? admin : "..."}`, "MILLRACE_PASSWORD=..."];
}
