import { join } from "node:path";
import { pathToFileURL } from "node:url";
import type { Role } from "@millrace/metadata";
import {
  isClientListener,
  listenerName,
  listenerProtocol,
  OperatingFault,
  parseSettings,
  resolveInput,
  type Settings,
  type SettingsInput,
  settingsForListener,
  usesSasl,
} from "@millrace/runtime";
import type { NodeStatus, SettingTexts } from "./runner.ts";

/** What the ports, folders and settings of each service of a local cluster are derived from. */
export interface Layout {
  readonly dataDir: string;
  /** The first broker's port. With 0, every port is a free one. Undefined leaves ports to the settings. */
  readonly port: number | undefined;
  readonly brokers: number;
  /** Given to every service. */
  readonly settings: SettingTexts;
  /** Given to one service as they are, over all else. */
  readonly overrides?: (role: Role, id: number) => SettingTexts;
}

const DEFAULT_PORT = 9092;
const DEFAULT_LISTENERS = `PLAINTEXT://127.0.0.1:${DEFAULT_PORT}`;
const LISTENER = /([^\s,:]+)(:\/\/[^,]*:)(\d+)/g;

export function settingsFor(layout: Layout, role: Role, id: number): SettingTexts {
  return { ...nodeSettings(layout, role, id), ...layout.overrides?.(role, id) };
}

/** Checks settings given in code, fills in their placeholders, and puts them under their main names. */
export function settingTexts(input: SettingsInput = {}): SettingTexts {
  return Object.fromEntries(resolveInput(input, process.env).given);
}

/** Gives a cluster a folder as its object store, unless the settings name a store or ask for none. */
export function withFolderStore(dataDir: string, settings: SettingTexts): SettingTexts {
  if (parseSettings(settings)["remote.log.storage.system.enable"] === false) return settings;
  const url = pathToFileURL(join(dataDir, "remote")).href;
  return { "remote.storage.url": url, "remote.log.manager.task.interval.ms": "1000", ...settings };
}

function nodeSettings(layout: Layout, role: Role, id: number): SettingTexts {
  // Only one gateway can have the registry's port.
  const takesFreePort = role === "gateway" && id > 1 && "gateway.registry.port" in layout.settings;
  const own = {
    ...layout.settings,
    ...(takesFreePort && { "gateway.registry.port": "0" }),
    "broker.id": String(id),
  };
  if (role === "broker")
    return { ...own, ...brokerListeners(layout, id), "log.dirs": logDirs(layout, id).join(",") };
  if (role !== "gateway") return own;
  const ports: SettingTexts =
    layout.port === 0 || id > 1 ? { "gateway.http.port": "0", "gateway.grpc.port": "0" } : {};
  // An unauthenticated gateway refuses to start beside secured brokers, so by default it requires credentials.
  const settings = parseSettings(layout.settings);
  const needsCredentials = hasSecuredListeners(settings) && !settings["gateway.allow.anonymous"];
  if (!needsCredentials || settings.given.has("gateway.security.protocol")) return { ...ports, ...own };
  if (settingsForListener(settings, "gateway")["sasl.enabled.mechanisms"].join() === "GSSAPI") {
    throw new OperatingFault(
      "The brokers are secured, and the gateway has no password or token to ask for. Set gateway.security.protocol=SSL to ask for certificates, or add a mechanism to listener.name.gateway.sasl.enabled.mechanisms.",
    );
  }
  return { ...ports, "gateway.security.protocol": "SASL_PLAINTEXT", ...own };
}

function hasSecuredListeners(settings: Settings): boolean {
  const open = settings.listeners.map(listenerName).filter((name) => isClientListener(settings, name));
  const protocols = open.map((name) => listenerProtocol(settings, name));
  return protocols.some(usesSasl) || !protocols.includes("PLAINTEXT");
}

function logDirs({ dataDir, settings }: Layout, id: number): string[] {
  const given = settings["log.dirs"]?.split(",").flatMap((folder) => folder.trim() || []);
  if (given === undefined && dataDir.includes(",")) {
    throw new OperatingFault(
      `${dataDir} has a comma, which would split log.dirs. Choose another data folder.`,
    );
  }
  return (given ?? [dataDir]).map((folder) => join(folder, `broker-${id}`));
}

/** Every broker gets the same listeners, with ports offset far enough that no two share a port. */
function brokerListeners({ port, brokers, settings }: Layout, id: number): SettingTexts {
  const { listeners = DEFAULT_LISTENERS, "advertised.listeners": advertised } = settings;
  const fixed = [...portsByListener(listeners).values()].filter((each) => each !== 0);
  const wouldOverlap = fixed.some((a) => fixed.some((b) => a < b && b - a < brokers));
  const stride = wouldOverlap ? Math.max(...fixed) - Math.min(...fixed) + 1 : 1;
  const shift = (port === undefined ? 0 : port - (fixed[0] ?? port)) + (id - 1) * stride;
  const move = (_: string, given: number): number => (port === 0 || given === 0 ? 0 : given + shift);
  return {
    listeners: withPorts(listeners, move),
    ...(advertised ? { "advertised.listeners": withPorts(advertised, move) } : {}),
  };
}

/** Puts the ports that a service was given in place of its zeros, so that it keeps them when started again. */
export function pinPorts(role: Role, settings: SettingTexts, { healthPort, view }: NodeStatus): SettingTexts {
  const bound = new Map(view?.endpoints.map(({ listener, port }) => [listener.toUpperCase(), port]));
  const pinned: Record<string, string> = { ...settings, "health.port": String(healthPort ?? 0) };
  if (role === "gateway") {
    for (const [listener, port] of bound) pinned[`gateway.${listener.toLowerCase()}.port`] = String(port);
  }
  if (role === "broker" && settings.listeners !== undefined) {
    // An endpoint shows the bound port only if no other is advertised.
    const advertised = portsByListener(settings["advertised.listeners"] ?? "");
    pinned.listeners = withPorts(settings.listeners, (name, given) =>
      given !== 0 || advertised.get(name) ? given : (bound.get(name) ?? 0),
    );
  }
  return pinned;
}

/** The ports that a service with these settings binds by number. */
export function fixedPorts(role: Role, settings: SettingTexts): number[] {
  const gatewayPorts = ["gateway.http.port", "gateway.grpc.port", "gateway.registry.port"];
  const names = ["health.port", ...(role === "gateway" ? gatewayPorts : [])];
  const listeners = role === "broker" ? portsByListener(settings.listeners ?? "").values() : [];
  return [...names.map((name) => Number(settings[name] ?? 0)), ...listeners].filter((port) => port !== 0);
}

function portsByListener(listeners: string): Map<string, number> {
  return new Map(
    [...listeners.matchAll(LISTENER)].map(([, name = "", , port]) => [name.toUpperCase(), Number(port)]),
  );
}

function withPorts(listeners: string, choose: (name: string, port: number) => number): string {
  return listeners.replace(
    LISTENER,
    (_, name: string, host: string, port: string) =>
      `${name}${host}${choose(name.toUpperCase(), Number(port))}`,
  );
}
