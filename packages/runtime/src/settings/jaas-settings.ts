import { usesSasl } from "../address.ts";
import { OperatingFault } from "../fault.ts";
import { formatJaasEntry, type JaasEntry, parseJaasFile } from "./jaas-file.ts";
import { listenerName, listenerProtocol } from "./listeners.ts";
import { LISTENER_PREFIX } from "./names.ts";
import { type Settings, settingsForListener } from "./settings.ts";
import { fileText } from "./sources.ts";

export type DerivedSettings = Record<string, string>;
type Sections = ReadonlyMap<string, readonly JaasEntry[]>;

const SERVER_SECTION = "KafkaServer";
const KERBEROS = /Krb5LoginModule$/;
/** The entries of the other mechanisms hold only the login that one Kafka broker uses for another. */
const LOGIN_MODULES = { PLAIN: /PlainLoginModule$/, GSSAPI: KERBEROS };

function zooKeeperLogin(settings: Settings, sections: Sections, path: string): DerivedSettings {
  const section = settings["zookeeper.sasl.clientconfig"];
  const entries = sections.get(section) ?? [];
  const isWanted = settings["zookeeper.sasl.client"] && settings["zookeeper.sasl.username"] === undefined;
  if (!isWanted || entries.length === 0) return {};
  if (entries.some(({ loginModule }) => KERBEROS.test(loginModule))) {
    throw new OperatingFault(
      `${path}: the section ${section} logs in to ZooKeeper with Kerberos, which Millrace cannot do. ` +
        "If the znodes have ACLs, give a DIGEST-MD5 user or a TLS certificate access to them. " +
        "Then set zookeeper.sasl.username and zookeeper.sasl.password, or zookeeper.sasl.client=false.",
    );
  }
  const [username, password] = ["username", "password"].map((name) => entries[0]?.options.get(name));
  if (!username || !password)
    throw new OperatingFault(`${path}: the section ${section} needs a username and a password. Add them.`);
  return { "zookeeper.sasl.username": username, "zookeeper.sasl.password": password };
}

function listenerLogins(settings: Settings, sections: Sections): DerivedSettings {
  const derived: DerivedSettings = {};
  const names = settings.listeners
    .map(listenerName)
    .filter((name) => usesSasl(listenerProtocol(settings, name)));
  for (const name of names.map((each) => each.toLowerCase())) {
    const entries = sections.get(`${name}.${SERVER_SECTION}`) ?? sections.get(SERVER_SECTION) ?? [];
    const enabled: readonly string[] = settingsForListener(settings, name)["sasl.enabled.mechanisms"];
    for (const [mechanism, module] of Object.entries(LOGIN_MODULES)) {
      const entry = entries.find(({ loginModule }) => module.test(loginModule));
      if (entry !== undefined && enabled.includes(mechanism))
        derived[`${LISTENER_PREFIX}${name}.${mechanism.toLowerCase()}.sasl.jaas.config`] =
          formatJaasEntry(entry);
    }
  }
  return derived;
}

/** The settings that the JAAS file stands for, if there is one. Throws an OperatingFault. */
export function jaasFileSettings(settings: Settings): DerivedSettings {
  const given = settings["java.security.auth.login.config"];
  if (given === undefined) return {};
  // Java takes a URL too, and a second equals sign to mean that no other file is read.
  const path = given.replace(/^=?(file:(\/\/)?)?/, "");
  const sections = parseJaasFile(fileText(path), path);
  return { ...zooKeeperLogin(settings, sections, path), ...listenerLogins(settings, sections) };
}
