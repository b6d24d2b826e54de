import type { Command } from "commander";
import { gatewayAction } from "./gateway-command.ts";
import { oneOf, repeated } from "./option-values.ts";

const EXAMPLES = `
  millrace configs --describe --topic orders --all
  millrace configs --alter --topic orders --add-config 'retention.ms=86400000,cleanup.policy=[compact,delete]'
  millrace configs --alter --entity-type topics --entity-name orders --delete-config retention.ms
  millrace configs --alter --group billing --add-config consumer.session.timeout.ms=60000
  millrace configs --alter --broker-defaults --add-config log.retention.ms=604800000
  millrace configs --alter --broker-defaults --add-config coordinator.log.level=debug`;

export function addConfigsCommand(program: Command): void {
  const command = program
    .command("configs")
    .description("show and change the configs of topics, groups and brokers")
    .option("--describe", "show the configs that have been set")
    .option("--all", "also those that have their defaults")
    .option("--alter", "change configs, all or none")
    .option("--add-config <list>", "name=value pairs, with lists in brackets: a=1,b=[x,y]", repeated)
    .option("--add-config-file <file>", "a properties file of configs to set")
    .option("--delete-config <names>", "configs to put back to their defaults", repeated)
    .option("--topic <name>", "a topic")
    .option("--group <id>", "a group")
    .option("--broker <id>", "a broker")
    .option("--broker-defaults", "what all brokers share")
    .option(
      "--entity-type <type>",
      "topics, groups or brokers",
      oneOf("topics", "groups", "brokers", "users", "clients", "ips", "broker-loggers"),
    )
    .option("--entity-name <name>", "which one; --describe shows each if this is left out")
    .option("--entity-default", "with brokers, the same as --broker-defaults");
  gatewayAction(command, EXAMPLES, async () => (await import("../admin/configs.ts")).configs);
}
