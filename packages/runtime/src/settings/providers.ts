import { existsSync, realpathSync } from "node:fs";
import { basename, isAbsolute, join, relative, resolve, sep } from "node:path";
import { OperatingFault } from "../fault.ts";
import { wholeJavaPattern } from "../java-pattern.ts";
import { type Environment, fileEntries, type SettingEntry, wholeFileEntry } from "./sources.ts";

const PROVIDERS = "config.providers";
const PACKAGE = "org.apache.kafka.common.config.provider.";
/** Whatever stands between the braces is a placeholder if it has a colon. The bound keeps the search linear. */
const BRACES = /\$\{([^}]{1,4096})\}/g;
/** The key follows the last colon, so that a path may start with a drive letter. */
const PARTS = /^([^:]*):(?:(.*):)?([^:]*)$/s;

type ProviderKind = "file" | "directory" | "env";

const CLASSES: ReadonlyMap<string, ProviderKind> = new Map([
  [`${PACKAGE}FileConfigProvider`, "file"],
  [`${PACKAGE}DirectoryConfigProvider`, "directory"],
  [`${PACKAGE}EnvVarConfigProvider`, "env"],
  // Strimzi's provider, which is older than Kafka's.
  ["io.strimzi.kafka.EnvVarConfigProvider", "env"],
]);
const DEFAULT_KINDS: ReadonlyMap<string, ProviderKind> = new Map([
  ["file", "file"],
  ["directory", "directory"],
  ["dir", "directory"],
  ["env", "env"],
]);

/** Whether a name lists the providers, or gives the class or a known parameter of one. */
export function isProviderSetting(name: string): boolean {
  return /^config\.providers(\..+\.(class|param\.(allowed\.paths|allowlist\.pattern)))?$/.test(name);
}

const itemsOf = (list = ""): string[] => list.split(",").flatMap((item) => item.trim() || []);
const realPath = (path: string): string => (existsSync(path) ? realpathSync(path) : resolve(path));

function isWithin(root: string, path: string): boolean {
  const relativePath = relative(realPath(root), realPath(path));
  return relativePath.split(sep)[0] !== ".." && !isAbsolute(relativePath);
}

function textOf({ value, origin, isLatin1 }: SettingEntry): string {
  if (isLatin1) throw new OperatingFault(`${origin} is not UTF-8. Save it as UTF-8.`);
  return value;
}

/** Kafka's file, directory and environment providers, which fill in placeholders such as ${file:PATH:KEY}. */
export class ConfigProviders {
  readonly #settings: ReadonlyMap<string, string>;
  readonly #environment: Environment;
  /** A file is read once, so that its values belong together, and so that it may be a pipe. */
  readonly #files = new Map<string, readonly SettingEntry[]>();

  /** The providers are declared among the entries, of which the last for each name counts. */
  constructor(entries: readonly Pick<SettingEntry, "name" | "value">[], environment: Environment) {
    const own = entries.filter(({ name }) => isProviderSetting(name));
    this.#settings = new Map(own.map(({ name, value }) => [name, value.trim()]));
    this.#environment = environment;
  }

  /** Throws an OperatingFault for a placeholder with no value. What a provider gives is not searched again. */
  resolve(entry: SettingEntry): SettingEntry {
    if (entry.isProvided) return entry;
    let isProvided = false;
    const value = entry.value.replace(BRACES, (whole, inside: string) => {
      const [, provider, path = "", key = ""] = PARTS.exec(inside) ?? [];
      if (provider === undefined) return whole;
      isProvided = true;
      try {
        return this.#lookUp(provider, path, key);
      } catch (cause) {
        if (!(cause instanceof OperatingFault)) throw cause;
        const where = `${entry.origin}: ${entry.name}`;
        throw new OperatingFault(`${where}: a placeholder cannot be resolved. ${cause.message}`, { cause });
      }
    });
    return isProvided ? { ...entry, value, isProvided } : entry;
  }

  #lookUp(provider: string, path: string, key: string): string {
    const kind = this.#kindOf(provider);
    if (kind === "env") {
      if (path !== "") throw new OperatingFault(`The provider takes no path. Write \${${provider}:NAME}.`);
      return this.#variable(provider, key);
    }
    if (path === "") throw new OperatingFault(`The provider needs a path. Write \${${provider}:PATH:KEY}.`);
    if (kind === "file") return this.#property(this.#allowed(provider, path), key);
    if (key !== basename(key)) throw new OperatingFault(`"${key}" is not the name of a file in ${path}.`);
    return textOf(wholeFileEntry(key, this.#allowed(provider, join(path, key))));
  }

  #kindOf(provider: string): ProviderKind {
    if (!itemsOf(this.#settings.get(PROVIDERS)).includes(provider)) {
      // Any other name may be a piece of a password.
      throw new OperatingFault(
        DEFAULT_KINDS.has(provider)
          ? `Add ${provider} to ${PROVIDERS}.`
          : `${PROVIDERS} does not list its provider. Add it there. If the text is meant as it stands, have a provider supply it.`,
      );
    }
    const setting = `${PROVIDERS}.${provider}.class`;
    const className = this.#settings.get(setting);
    const kind = className ? CLASSES.get(className) : DEFAULT_KINDS.get(provider);
    if (kind !== undefined) return kind;
    throw new OperatingFault(
      `${setting} must be ${PACKAGE}FileConfigProvider, or DirectoryConfigProvider or EnvVarConfigProvider of that package.`,
    );
  }

  #allowed(provider: string, path: string): string {
    const setting = `${PROVIDERS}.${provider}.param.allowed.paths`;
    const roots = itemsOf(this.#settings.get(setting));
    if (!roots.every((root) => isAbsolute(root)))
      throw new OperatingFault(`${setting} takes absolute paths.`);
    if (roots.length === 0 || roots.some((root) => isWithin(root, path))) return path;
    throw new OperatingFault(`${path} is outside ${setting}. Move it, or add it there.`);
  }

  #property(path: string, key: string): string {
    const properties = this.#files.get(path) ?? fileEntries(path);
    this.#files.set(path, properties);
    const found = properties.findLast(({ name }) => name === key);
    if (found === undefined)
      throw new OperatingFault(`${path} has no key "${key}". Add a line ${key}=VALUE.`);
    return textOf(found);
  }

  #variable(provider: string, name: string): string {
    const setting = `${PROVIDERS}.${provider}.param.allowlist.pattern`;
    let allowed: RegExp;
    try {
      allowed = wholeJavaPattern(this.#settings.get(setting) ?? ".*");
    } catch (cause) {
      throw new OperatingFault(`${setting} is not a valid pattern.`, { cause });
    }
    if (!allowed.test(name)) throw new OperatingFault(`${name} does not match ${setting}.`);
    const value = Object.hasOwn(this.#environment, name) ? this.#environment[name] : undefined;
    if (value === undefined) throw new OperatingFault(`The variable ${name} is not set.`);
    return value;
  }
}
