import type { Credentials, TlsOptions } from "@millrace/client";
import { isSecurityProtocol, usesTls } from "@millrace/runtime/address";
import { atMostOne, CommandError, pairOf } from "../input/usage.ts";
import { printNote } from "../output/terminal.ts";

export interface ConnectionFlags {
  readonly json?: boolean;
  readonly gateway?: string;
  readonly bootstrapServer?: string;
  readonly brokerList?: string;
  readonly zookeeper?: string;
  readonly username?: string;
  readonly password?: string;
  readonly token?: string;
  readonly tls?: boolean;
  readonly tlsCa?: string;
  readonly tlsCert?: string;
  readonly tlsKey?: string;
  readonly commandConfig?: string;
  readonly commandProperty?: readonly string[];
}

export type Target =
  | { readonly kind: "local" }
  | { readonly kind: "gateway" | "broker" | "zookeeper"; readonly address: string };
export type Properties = ReadonlyMap<string, string>;
type Environment = Readonly<Record<string, string | undefined>>;

/** Where to connect and as whom. Flags win over variables, which win over properties. */
export interface ConnectionConfig {
  readonly target: Target;
  readonly credentials: Credentials | undefined;
  readonly tls:
    | (TlsOptions & { readonly ca?: string; readonly cert?: string; readonly key?: string })
    | undefined;
  readonly properties: Properties;
}

const SUPPORTED = new Set([
  ...["gateway", "bootstrap.servers", "client.id", "security.protocol"],
  ...["sasl.mechanism", "sasl.mechanisms", "sasl.jaas.config", "sasl.username", "sasl.password"],
  ...["ssl.truststore.location", "ssl.truststore.certificates", "ssl.truststore.type", "ssl.ca.location"],
  ...["ssl.keystore.location", "ssl.keystore.certificate.chain", "ssl.keystore.key", "ssl.keystore.type"],
  ...["ssl.certificate.location", "ssl.key.location", "ssl.key.password"],
  ...["ssl.keystore.password", "ssl.truststore.password"],
  ...[
    "acks",
    "compression.type",
    "linger.ms",
    "group.id",
    "group.protocol",
    "group.remote.assignor",
    "auto.offset.reset",
    "isolation.level",
    "enable.auto.commit",
  ],
]);

/** How --zookeeper gets in, by the names that the services use. */
const ZOOKEEPER_PROPERTY =
  /^(zookeeper\.(ssl|sasl|digest)\.|zookeeper\.clientCnxnSocket$|java\.security\.auth\.login\.config$)/;
export const isZooKeeperProperty = (name: string): boolean => ZOOKEEPER_PROPERTY.test(name);
const isSupported = (name: string): boolean => SUPPORTED.has(name) || isZooKeeperProperty(name);

export async function loadConfig(flags: ConnectionFlags, variables: Environment): Promise<ConnectionConfig> {
  // An empty variable counts as unset: Compose files and CI systems pass such ones on.
  const environment = Object.fromEntries(Object.entries(variables).filter(([, value]) => value !== ""));
  const properties = await readProperties(
    flags.commandConfig ?? environment.MILLRACE_COMMAND_CONFIG,
    flags.commandProperty ?? [],
    variables,
  );
  return {
    target: targetOf(flags, environment, properties),
    tls: await tlsOf(flags, environment, properties),
    credentials: await credentialsOf(flags, environment, properties),
    properties,
  };
}

async function readProperties(
  path: string | undefined,
  pairs: readonly string[],
  variables: Environment,
): Promise<Properties> {
  if (path === undefined && pairs.length === 0) return new Map();
  const { ConfigProviders, fileEntries, isProviderSetting } = await import("@millrace/runtime");
  const origin = "--command-property";
  const given = [
    ...(path === undefined ? [] : fileEntries(path)),
    ...pairs.map((pair) => ({ ...pairOf(pair, origin), origin })),
  ];
  const latest = [
    ...new Map(given.map((each) => [each.name, { ...each, value: each.value.trim() }])).values(),
  ];
  const ignored = latest
    .map(({ name }) => name)
    .filter((name) => !(isSupported(name) || isProviderSetting(name)));
  if (ignored.length > 0) printNote(`warning: ignoring the properties ${ignored.join(", ")}.`);
  const providers = new ConfigProviders(given, variables);
  return new Map(
    latest.filter(({ name }) => isSupported(name)).map((each) => [each.name, providers.resolve(each).value]),
  );
}

function targetOf(flags: ConnectionFlags, environment: Environment, properties: Properties): Target {
  atMostOne(flags, ["gateway", "bootstrapServer", "brokerList", "zookeeper"]);
  const targets = [
    ["gateway", flags.gateway],
    ["broker", flags.bootstrapServer ?? flags.brokerList],
    ["zookeeper", flags.zookeeper],
    ["gateway", environment.MILLRACE_GATEWAY ?? properties.get("gateway")],
    ["broker", properties.get("bootstrap.servers")],
  ] as const;
  for (const [kind, address] of targets) if (address !== undefined) return { kind, address };
  return { kind: "local" };
}

async function jaasOptionsOf(properties: Properties): Promise<Properties> {
  const entry = properties.get("sasl.jaas.config");
  if (entry === undefined) return new Map();
  return (await import("@millrace/security/client-settings")).jaasOptionsIn(entry);
}

async function credentialsOf(
  flags: ConnectionFlags,
  environment: Environment,
  properties: Properties,
): Promise<Credentials | undefined> {
  atMostOne(flags, ["token", "username"]);
  const token = flags.token ?? (flags.username === undefined ? environment.MILLRACE_TOKEN : undefined);
  if (token) return { token: token.trim() };
  const jaas = await jaasOptionsOf(properties);
  const stored = properties.get("sasl.username") ?? jaas.get("username");
  const username = flags.username ?? environment.MILLRACE_USERNAME ?? stored;
  if (username === undefined) {
    if (flags.password !== undefined) throw new CommandError("--password needs --username.");
    return undefined;
  }
  const storedPassword =
    username === stored ? (properties.get("sasl.password") ?? jaas.get("password")) : undefined;
  const password = flags.password ?? environment.MILLRACE_PASSWORD ?? storedPassword;
  if (password !== undefined) return { username, password };
  if (!process.stdin.isTTY)
    throw new CommandError(`The user ${username} needs a password. Set MILLRACE_PASSWORD.`);
  const { askSecret } = await import("../input/prompt.ts");
  return { username, password: await askSecret(`Password of ${username}: `) };
}

async function tlsOf(
  flags: ConnectionFlags,
  environment: Environment,
  properties: Properties,
): Promise<ConnectionConfig["tls"]> {
  const protocol = properties.get("security.protocol")?.toUpperCase() ?? "PLAINTEXT";
  if (!isSecurityProtocol(protocol))
    throw new CommandError("security.protocol must be PLAINTEXT, SSL, SASL_PLAINTEXT or SASL_SSL.");
  const [ca, cert, key] = [
    flags.tlsCa ?? environment.MILLRACE_TLS_CA,
    flags.tlsCert ?? environment.MILLRACE_TLS_CERT,
    flags.tlsKey ?? environment.MILLRACE_TLS_KEY,
  ];
  const isEnabled =
    flags.tls || !/^(|0|false|no|off)$/i.test(environment.MILLRACE_TLS ?? "") || usesTls(protocol);
  if (!(isEnabled || ca || cert || key)) return undefined;
  return (await import("./key-stores.ts")).readTlsFiles({ ca, cert, key }, properties);
}
