import type { Role } from "@millrace/metadata";
import type { Command } from "commander";
import { restartWithMemorySettings } from "../cluster/memory-settings.ts";
import { loadService } from "../cluster/service-loader.ts";
import { repeated } from "./option-values.ts";

const DESCRIPTIONS: readonly (readonly [Role, string])[] = [
  ["broker", "run a broker: Kafka listeners, partition logs and replication"],
  ["controller", "run a controller: topics, leaders and membership"],
  ["coordinator", "run a group coordinator: consumer groups, offsets and transactions"],
  ["gateway", "run a gateway: the gRPC API and REST"],
];

const help = (role: Role): string => `
Flags win over MILLRACE_* variables, which win over the file.

Examples:
  millrace ${role} server.properties --set broker.id=2
  MILLRACE_ZOOKEEPER_CONNECT=zookeeper:2181 millrace ${role}`;

export function addServiceCommands(program: Command): void {
  for (const [role, description] of DESCRIPTIONS) {
    const command = program
      .command(role)
      .description(description)
      .argument("[file]", "a server.properties file")
      .option("--set <name=value>", "a setting; repeatable", repeated)
      .option("--override <name=value>", "the same as --set, as Kafka spells it", repeated)
      .addHelpText("after", help(role))
      .action(async (file: string | undefined, options: { set?: string[]; override?: string[] }) => {
        restartWithMemorySettings(role);
        const flags = [...(options.override ?? []), ...(options.set ?? [])].map((pair) => `--set=${pair}`);
        const { main } = await loadService(role);
        await main(file === undefined ? flags : [...flags, "--", file]);
      });
    if (role === "coordinator") command.alias("group-coordinator");
  }
}
