import { Command } from "commander";
import release from "../../../package.json" with { type: "json" };
import { addAclsCommand, addQuotasCommand, addUsersCommand } from "./commands/access.ts";
import { addAdoptCommand } from "./commands/adopt.ts";
import { addBackupCommands } from "./commands/backup.ts";
import { addClusterCommand, addDoctorCommand } from "./commands/cluster.ts";
import { addConfigsCommand } from "./commands/configs.ts";
import { addDevCommand } from "./commands/dev.ts";
import { addGroupsCommand } from "./commands/groups.ts";
import { addQueuesCommand } from "./commands/queues.ts";
import {
  addConsumeCommand,
  addConvertLogCommand,
  addDumpLogCommand,
  addProduceCommand,
} from "./commands/records.ts";
import { addRecoverCommand } from "./commands/recover.ts";
import { addSchemasCommand } from "./commands/schemas.ts";
import { addServiceCommands } from "./commands/services.ts";
import { addStorageCommand } from "./commands/storage.ts";
import { addTokensCommand } from "./commands/tokens.ts";
import { addTopicsCommand } from "./commands/topics.ts";
import { addTransactionsCommand } from "./commands/transactions.ts";

const program = new Command("millrace")
  .description(release.description)
  .version(release.version)
  .configureHelp({ subcommandTerm: (command) => command.name() })
  .showHelpAfterError("Add --help to see the options.");

// Each of these only declares its flags, and imports the code behind them when it runs.
program.commandsGroup("Run:");
addDevCommand(program);
addServiceCommands(program);
program.commandsGroup("Use:");
addTopicsCommand(program);
addProduceCommand(program);
addConsumeCommand(program);
addGroupsCommand(program);
addQueuesCommand(program);
addSchemasCommand(program);
addTransactionsCommand(program);
program.commandsGroup("Operate:");
addConfigsCommand(program);
addClusterCommand(program);
addDoctorCommand(program);
addStorageCommand(program);
addDumpLogCommand(program);
addConvertLogCommand(program);
addBackupCommands(program);
addRecoverCommand(program);
addAdoptCommand(program);
addAclsCommand(program);
addUsersCommand(program);
addQuotasCommand(program);
addTokensCommand(program);
program.helpCommand(true);

try {
  await program.parseAsync();
} catch (error) {
  const { OperatingFault } = await import("@millrace/runtime");
  console.error(error instanceof OperatingFault ? error.message : error);
  process.exit(1);
}
