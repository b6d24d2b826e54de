import { Command } from "commander";
import release from "../../../package.json" with { type: "json" };
import { addDevCommand } from "./commands/dev.ts";
import { addServiceCommands } from "./commands/services.ts";

const program = new Command("millrace")
  .description(release.description)
  .version(release.version)
  .showHelpAfterError("Add --help to see the options.");

// Each of these only declares its flags, and imports the code behind them when it runs.
addDevCommand(program);
addServiceCommands(program);

try {
  await program.parseAsync();
} catch (error) {
  const { OperatingFault } = await import("@millrace/runtime");
  console.error(error instanceof OperatingFault ? error.message : error);
  process.exit(1);
}
