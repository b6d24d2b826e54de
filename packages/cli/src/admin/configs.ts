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
  readonly broker?: string;
  readonly entityType?: "topics" | "brokers" | "users" | "clients";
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
  exactlyOne(flags, ["topic", "broker", "brokerDefaults", "entityType"]);
  const entity = atMostOne(flags, ["entityName", "entityDefault"]);
  if (entity) required(flags, "entityType", entity);
  if (entityType === "users" || entityType === "clients")
    throw new CommandError(
      'Use "millrace quotas" for the limits of users and clients, and "millrace users" for passwords.',
    );
  if (flags.entityDefault && entityType === "topics")
    throw new CommandError("The defaults of topics are broker configs. Use --broker-defaults.");
  if (flags.brokerDefaults || flags.entityDefault) return { allBrokers: true };
  const topic = entityType === "topics" ? entityName : flags.topic;
  const broker = entityType === "brokers" ? entityName : flags.broker;
  if (topic !== undefined) return { topic };
  return broker === undefined ? undefined : { brokerId: parseWhole(broker, "The broker's id") };
}

function nameOf({ topic, brokerId }: Api.ConfigResource): string {
  if (topic !== undefined) return `topic ${topic}`;
  return brokerId === undefined ? "all brokers" : `broker ${brokerId}`;
}

function isOverride({ topic, brokerId }: Api.ConfigResource, { source }: Api.Config): boolean {
  return source === (topic !== undefined ? "topic" : brokerId !== undefined ? "broker" : "all-brokers");
}

async function everyResource(session: Session, { entityType }: Flags): Promise<Api.ConfigResource[]> {
  const admin = await session.admin();
  if (entityType === "topics")
    return (await admin.listTopics({ includeInternal: true })).topics.map(({ name }) => ({ topic: name }));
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
  const rows = found.flatMap(({ configs, topic, brokerId }) =>
    configs.map(({ name, source, value, sensitive }) => [
      topic ?? String(brokerId ?? "all"),
      name,
      source,
      sensitive ? "(hidden)" : value,
    ]),
  );
  if (rows.length === 0 && !session.isJson)
    return printNote(
      `No config is set on ${one ? nameOf(one) : "any of them"}.${flags.all ? "" : " Add --all to see the defaults."}`,
    );
  await session.show(
    found,
    table([found[0]?.topic === undefined ? "BROKER" : "TOPIC", "NAME", "SOURCE", "VALUE"], rows),
  );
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
