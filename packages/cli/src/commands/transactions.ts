import type { Command } from "commander";
import { addJsonNames, gatewayAction } from "./gateway-command.ts";

const EXAMPLES = `
  millrace transactions --list
  millrace transactions --describe --transactional-id payments-1
  millrace transactions --abort --transactional-id payments-1`;

export function addTransactionsCommand(program: Command): void {
  const command = program
    .command("transactions")
    .description("list and describe transactions, and abort one")
    .option("--list", "show every transactional id, with its state")
    .option("--describe", "show an id's producer, and the partitions of its open transaction")
    .option("--abort", "abort an id's open transaction, and fence its producer")
    .option("--transactional-id <id>", "the id");
  addJsonNames(command);
  gatewayAction(command, EXAMPLES, async () => (await import("../admin/transactions.ts")).transactions);
}
