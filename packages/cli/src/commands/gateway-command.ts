import { type Command, Option } from "commander";
import type { ConnectionFlags } from "../admin/connect/connection-config.ts";
import type { Session } from "../admin/connect/session.ts";
import { repeated } from "./option-values.ts";

export type Action<Flags> = (session: Session, flags: Flags, args: readonly string[]) => Promise<void>;

const CONNECTION: readonly (readonly [flags: string, description: string])[] = [
  ["--gateway <host:port>", "a gateway's gRPC address (default: the local cluster)"],
  ["--bootstrap-server <host:port>", "a broker, which is asked for the gateway"],
  ["--broker-list <host:port>", "the same as --bootstrap-server"],
  ["--zookeeper <host:port>", "ZooKeeper, which is asked for the gateway"],
  ["--username <name>", "sign in as this user"],
  ["--password <text>", "safer in MILLRACE_PASSWORD, or at the prompt"],
  ["--token <text>", "a bearer token; safer in MILLRACE_TOKEN"],
  ["--tls", "use TLS, which the next three imply"],
  ["--tls-ca <file>", "the authorities to trust, as PEM"],
  ["--tls-cert <file>", "a client certificate, as PEM"],
  ["--tls-key <file>", "its key, as PEM"],
  ["--command-config <file>", "a Kafka client's properties file"],
];

/** Another spelling of a flag, which the help leaves out. */
export function addAlias(command: Command, flags: string, of: string): void {
  const alias = new Option(flags).hideHelp();
  command.addOption(alias).on(`option:${alias.name()}`, (value: string | undefined) => {
    const option = command.options.find((each) => each.name() === of);
    const key = option?.attributeName() ?? of;
    command.setOptionValue(
      key,
      value === undefined ? true : (option?.parseArg?.(value, command.getOptionValue(key)) ?? value),
    );
  });
}

/** The flags that name something which a Kafka client may have given any name. */
const NAME_FLAGS = [
  "group",
  "queue",
  "topic",
  "transactionalId",
  "delegationToken",
  "userPrincipal",
  "user",
  "client",
  "principal",
  "allowPrincipal",
  "denyPrincipal",
  "allowHost",
  "denyHost",
];

/** An argument cannot hold a NUL, and other characters are hard to type. */
export function addJsonNames(command: Command): void {
  const parsed = (text: unknown): string => {
    try {
      const name: unknown = JSON.parse(String(text));
      if (typeof name === "string") return name;
    } catch (error) {
      if (!(error instanceof SyntaxError)) throw error;
    }
    return command.error(
      `With --json-names, a name is a JSON string with its quotes, such as '"a\\u0000b"'.`,
    );
  };
  command
    .option("--json-names", "read names as JSON strings, as --json prints them")
    .hook("preAction", () => {
      if (!command.getOptionValue("jsonNames")) return;
      for (const key of NAME_FLAGS) {
        const value: unknown = command.getOptionValue(key);
        if (value !== undefined)
          command.setOptionValue(key, Array.isArray(value) ? value.map(parsed) : parsed(value));
      }
    });
}

/** Finishes a command that talks to a gateway. Its code is loaded only when it runs. */
export function gatewayAction<Flags>(
  command: Command,
  examples: string,
  load: () => Promise<Action<Flags>>,
): void {
  command.option("--json", "print JSON, for scripts").optionsGroup("Connection:");
  for (const [flags, description] of CONNECTION) command.option(flags, description);
  command
    .option("--command-property <name=value>", "one such property; repeatable", repeated)
    .addHelpText("after", `\nExamples:${examples}`)
    .action(async () => {
      const flags = command.opts() as Flags & ConnectionFlags;
      const [{ withSession }, action] = await Promise.all([import("../admin/connect/session.ts"), load()]);
      await withSession(flags, (session) => action(session, flags, command.args));
    });
}
