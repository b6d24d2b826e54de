import type { Api } from "@millrace/client";
import { mapConcurrently, type Session } from "./connect/session.ts";
import {
  actionOf,
  atMostOne,
  CommandError,
  commaSeparated,
  configPairs,
  exactlyOne,
  parseWhole,
  required,
} from "./input/usage.ts";
import { table } from "./output/format.ts";
import { printNote } from "./output/terminal.ts";

interface Flags
  extends Partial<Record<"describe" | "alter" | "all" | "brokerDefaults" | "entityDefault", true>> {
  readonly addConfig?: string[];
  readonly addConfigFile?: string;
  readonly deleteConfig?: string[];
  readonly topic?: string;
  readonly group?: string;
  readonly broker?: string;
  readonly entityType?: "topics" | "groups" | "brokers" | "users" | "clients" | "ips" | "broker-loggers";
  readonly entityName?: string;
}

export function configs(session: Session, flags: Flags): Promise<void> {
  const action = actionOf(flags, {
    describe: ["all"],
    alter: ["addConfig", "addConfigFile", "deleteConfig"],
  });
  return { describe, alter }[action](session, flags);
}

/** Undefined stands for each entity of the type. */
function resourceOf(flags: Flags): Api.ConfigResource | undefined {
  const { entityType, entityName } = flags;
  exactlyOne(flags, ["topic", "group", "broker", "brokerDefaults", "entityType"]);
  const entity = atMostOne(flags, ["entityName", "entityDefault"]);
  if (entity) required(flags, "entityType", entity);
  if (entityType === "users" || entityType === "clients" || entityType === "ips")
    throw new CommandError(
      'Use "millrace quotas" for the limits of users, clients and addresses, and "millrace users" for passwords.',
    );
  if (entityType === "broker-loggers")
    throw new CommandError("A log level is a broker config here: --broker 1 --add-config log.level=debug.");
  if (flags.entityDefault && entityType !== "brokers")
    throw new CommandError(`The defaults of ${entityType} are broker configs. Use --broker-defaults.`);
  if (flags.brokerDefaults || flags.entityDefault) return { allBrokers: true };
  const topic = entityType === "topics" ? entityName : flags.topic;
  const broker = entityType === "brokers" ? entityName : flags.broker;
  const group = entityType === "groups" ? entityName : flags.group;
  if (topic !== undefined) return { topic };
  if (group !== undefined) return { group };
  return broker === undefined ? undefined : { brokerId: parseWhole(broker, "The broker's id") };
}

function nameOf({ topic, group, brokerId }: Api.ConfigResource): string {
  if (group !== undefined) return `group ${group}`;
  if (topic !== undefined) return `topic ${topic}`;
  return brokerId === undefined ? "all brokers" : `broker ${brokerId}`;
}

function isOverride({ topic, group, brokerId }: Api.ConfigResource, { source }: Api.Config): boolean {
  if (group !== undefined) return source === "group";
  return source === (topic !== undefined ? "topic" : brokerId !== undefined ? "broker" : "all-brokers");
}

async function everyResource(session: Session, { entityType }: Flags): Promise<Api.ConfigResource[]> {
  const admin = await session.admin();
  if (entityType === "topics")
    return (await admin.listTopics({ includeInternal: true })).topics.map(({ name }) => ({ topic: name }));
  if (entityType === "groups")
    return (await admin.listConfigResources()).resources.flatMap(({ group }) =>
      group === undefined ? [] : { group },
    );
  const brokers = (await admin.describeCluster()).members.filter(({ role }) => role === "broker");
  return [{ allBrokers: true }, ...brokers.map(({ id }) => ({ brokerId: id }))];
}

async function describe(session: Session, flags: Flags): Promise<void> {
  const one = resourceOf(flags);
  const admin = await session.admin();
  const found = await mapConcurrently(one ? [one] : await everyResource(session, flags), async (resource) => {
    const { configs } = await admin.describeConfigs({ resource });
    return { ...resource, configs: configs.filter((config) => flags.all || isOverride(resource, config)) };
  });
  const rows = found.flatMap(({ configs, topic, group, brokerId }) =>
    configs.map(({ name, source, value, sensitive }) => [
      topic ?? group ?? String(brokerId ?? "all"),
      name,
      source,
      sensitive ? "(hidden)" : value,
    ]),
  );
  if (rows.length === 0 && !session.isJson)
    return printNote(
      `No config is set on ${one ? nameOf(one) : "any of them"}.${flags.all ? "" : " Add --all to see the defaults."}`,
    );
  const kind = found[0]?.group !== undefined ? "GROUP" : found[0]?.topic !== undefined ? "TOPIC" : "BROKER";
  await session.show(found, table([kind, "NAME", "SOURCE", "VALUE"], rows));
}

async function alter(session: Session, flags: Flags): Promise<void> {
  const resource = resourceOf(flags);
  if (resource === undefined) throw new CommandError("--alter needs --entity-name or --entity-default.");
  const fromFile =
    flags.addConfigFile === undefined
      ? []
      : (await import("@millrace/runtime")).fileEntries(flags.addConfigFile);
  const changes = [
    ...[...fromFile, ...configPairs(flags.addConfig)].map(({ name, value }) => ({
      name,
      value: value.trim(),
      operation: "set" as const,
    })),
    ...commaSeparated(flags.deleteConfig).map((name) => ({ name, operation: "delete" as const })),
  ];
  if (changes.length === 0)
    throw new CommandError("--alter needs --add-config, --add-config-file or --delete-config.");
  await (await session.admin()).alterConfigs({ resource, changes });
  const changed = changes.map(({ name }) => name);
  await session.show({ ...resource, changed }, [`Changed ${changed.join(", ")} on ${nameOf(resource)}.`]);
}
