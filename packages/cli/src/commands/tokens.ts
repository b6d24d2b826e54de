import type { Command } from "commander";
import { addAlias, gatewayAction } from "./gateway-command.ts";
import { repeated, wholeNumber } from "./option-values.ts";

const EXAMPLES = `
  millrace tokens --create --renewer-principal User:scheduler --username alice
  millrace tokens --list --username alice
  millrace tokens --renew --id 3bDkX0fQTyCl1BLvyZ5GJw --username scheduler
  millrace tokens --expire --id 3bDkX0fQTyCl1BLvyZ5GJw --username alice

A token's password is printed once, by --create.`;

const period = wholeNumber(-1, Number.MAX_SAFE_INTEGER);

export function addTokensCommand(program: Command): void {
  const command = program
    .command("tokens")
    .description("manage delegation tokens, with which a job logs in as their owner")
    .option("--list", "show the tokens that you may see")
    .option("--create", "make a token")
    .option("--renew", "make a token last longer")
    .option("--expire", "end a token")
    .option("--id <id>", "the token")
    .option("--owner-principal <principal>", "its owner, such as User:bob (default: you)")
    .option("--renewer-principal <principal>", "who else may renew it; repeatable", repeated)
    .option(
      "--max-life-time-period <ms>",
      "how long it can last with renewals (default: the longest)",
      period,
    )
    .option("--renew-time-period <ms>", "how long it lasts from now (default: the longest)", period)
    .option("--expiry-time-period <ms>", "how long it lasts from now (default: it is removed)", period);
  addAlias(command, "--describe", "list");
  gatewayAction(command, EXAMPLES, async () => (await import("../admin/tokens.ts")).tokens);
}
