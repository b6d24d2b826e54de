import {
  type Environment,
  environmentEntries,
  fileEntries,
  findSetting,
  knownFlagEntries,
  OperatingFault,
  resolveSettings,
  type SettingEntry,
} from "@millrace/runtime";
import type { SettingTexts } from "../cluster/runner.ts";
import type { DevOptions } from "./options.ts";

export interface DevSettings {
  readonly texts: SettingTexts;
  readonly warnings: readonly string[];
}

/** In a server's own file these name its identity and its data, which a local cluster must not touch. */
const IDENTITY_SETTINGS = ["broker.id", "log.dirs", "zookeeper.connect"];
/** No two services can share these. */
const PER_SERVICE_SETTINGS = ["broker.id", "rpc.port", "health.port"];

export function loadDevSettings(options: DevOptions, environment: Environment): DevSettings {
  const flags = knownFlagEntries(options.set ?? []);
  const unshared = flags.find((flag) => isAmong(flag, PER_SERVICE_SETTINGS) && flag.value.trim() !== "0");
  if (unshared !== undefined) {
    throw new OperatingFault(
      `--set ${unshared.name}: each service needs its own, so millrace dev chooses it.`,
    );
  }
  const file = options.config === undefined ? [] : fileEntries(options.config);
  const variables = environmentEntries(environment);
  const zookeeper = options.zookeeper === undefined ? [] : [options.zookeeper];

  const hasOwnStore =
    ![...variables, ...flags].some((one) => isAmong(one, ["zookeeper.connect"])) && zookeeper.length === 0;
  const dropped = new Set([
    // They are for the ZooKeeper that the file names.
    ...file.filter(({ name }) => hasOwnStore && /^zookeeper\.(ssl|sasl)\./.test(name)),
    ...file.filter((one) => isAmong(one, IDENTITY_SETTINGS)),
    ...[...file, ...variables].filter((one) => isAmong(one, PER_SERVICE_SETTINGS)),
  ]);
  const { settings, warnings } = resolveSettings(
    [
      file.filter((one) => !dropped.has(one)),
      variables.filter((one) => !dropped.has(one)),
      flags,
      zookeeper.map((value) => ({ name: "zookeeper.connect", value, origin: "--zookeeper" })),
    ],
    { environment },
  );
  const names = [...dropped].map(({ name, origin }) => `${name} (${origin})`).join(", ");
  return {
    texts: Object.fromEntries(settings.given),
    warnings:
      dropped.size === 0 ? warnings : [...warnings, `Ignoring what millrace dev chooses itself: ${names}.`],
  };
}

function isAmong({ name }: SettingEntry, mainNames: readonly string[]): boolean {
  return mainNames.includes(findSetting(name)?.name ?? name);
}
