/** Kafka takes listeners, keys and passwords from its dynamic configs too. Millrace takes those only from the file. */
import { DEFAULT_ENTITY, dynamicBrokerConfig, type EntityConfig } from "@millrace/metadata";
import {
  ConfigProviders,
  fileEntries,
  findSetting,
  flagEntries,
  OperatingFault,
  type Settings,
} from "@millrace/runtime";
import { createSystemDisk } from "@millrace/storage";
import { write } from "../admin/output/terminal.ts";
import { classifyDynamicConfig, classifySetting, type Finding } from "../kafka-settings/classify.ts";
import { readBrokerFolders, refuseOtherCluster } from "./broker-folders.ts";
import { type KafkaFile, loadKafkaSettings, survey, withSession } from "./kafka-file.ts";
import { decryptPassword, isEncrypted } from "./password-decoder.ts";

const SECRET_NAMES = ["password.encoder.secret", "password.encoder.old.secret"];
const PRINT_COMMAND = '"millrace adopt server.properties --print-dynamic-configs"';

interface DynamicConfig {
  readonly name: string;
  /** Undefined for a password that cannot be decrypted. */
  readonly value: string | undefined;
  readonly wasEncrypted: boolean;
  readonly finding: Finding;
  /** It does nothing where it is, and would in the file. */
  readonly belongsInFile: boolean;
}

function secretsOf({ file, flags, environment }: KafkaFile): string[] {
  const entries = [...fileEntries(file), ...flagEntries(flags)];
  const providers = new ConfigProviders(entries, environment);
  return SECRET_NAMES.flatMap((name) => entries.findLast((entry) => entry.name === name) ?? []).map((entry) =>
    providers.resolve(entry).value.trim(),
  );
}

/** Those in force on one broker: its own, and the defaults that it does not override. */
function dynamicConfigsOf(
  file: KafkaFile,
  configs: readonly EntityConfig[],
  brokerId: number,
): DynamicConfig[] {
  const byName = new Map<string, DynamicConfig>();
  const secrets = secretsOf(file);
  for (const entity of [DEFAULT_ENTITY, String(brokerId)]) {
    const values = configs.find(({ type, name }) => type === "brokers" && name === entity)?.values ?? {};
    for (const [name, stored] of Object.entries(values)) {
      const wasEncrypted = isEncrypted(stored);
      const value = wasEncrypted
        ? secrets.map((secret) => decryptPassword(stored, secret)).find((text) => text !== undefined)
        : stored;
      const finding = classifyDynamicConfig(entity, name, value ?? stored);
      const belongsInFile =
        finding.effect === "blocks" &&
        dynamicBrokerConfig(name) === undefined &&
        classifySetting(name, value ?? stored).effect === "carries-over";
      byName.set(name, { name, value, wasEncrypted, finding, belongsInFile });
    }
  }
  return [...byName.values()];
}

function isInFile(settings: Settings, { name, value }: DynamicConfig): boolean {
  return value !== undefined && (settings.given.get(findSetting(name)?.name ?? name) ?? "") === value.trim();
}

export function reviewDynamicConfigs(
  file: KafkaFile,
  settings: Settings,
  configs: readonly EntityConfig[],
  brokerId: number,
): Finding[] {
  return dynamicConfigsOf(file, configs, brokerId).map((config): Finding => {
    const name = `${config.name} (a dynamic config)`;
    if (!config.belongsInFile) return { ...config.finding, name };
    if (isInFile(settings, config)) return { name, effect: "carries-over", note: "" };
    const what = config.wasEncrypted
      ? "Kafka keeps this password encrypted in ZooKeeper"
      : "It is set in ZooKeeper";
    const wayOut =
      config.value === undefined
        ? "password.encoder.secret does not decrypt it. Put it in the file, and delete the dynamic config with kafka-configs.sh."
        : `Add the lines that ${PRINT_COMMAND} prints to the file.`;
    return { name, effect: "blocks", note: `${what}, and Millrace reads it only from the file. ${wayOut}` };
  });
}

/** As Java's Properties.store would, so that Kafka reads the same. */
function escapeProperty(text: string): string {
  return text
    .replace(/\\|^[ #!]/g, "\\$&")
    .replace(/[^ -~]/g, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`);
}

export async function printDynamicConfigs(file: KafkaFile): Promise<void> {
  const settings = loadKafkaSettings(file);
  const folders = readBrokerFolders(createSystemDisk(), settings);
  const { cluster } = await withSession(settings, true, async (session) => {
    await refuseOtherCluster(session, folders);
    return survey(session);
  });
  const lines = dynamicConfigsOf(file, cluster.configs, folders.brokerId)
    .filter((config) => config.belongsInFile && !isInFile(settings, config))
    .map(({ name, value }) => {
      if (value === undefined)
        throw new OperatingFault(`${name} cannot be decrypted. Set password.encoder.secret as Kafka has it.`);
      return `${escapeProperty(name).replace(/[ =:]/g, "\\$&")}=${escapeProperty(value)}\n`;
    });
  // The first line break is for a file that ends without one.
  if (lines.length > 0)
    await write(`\n# From the dynamic configs of broker ${folders.brokerId}\n${lines.join("")}`);
}
