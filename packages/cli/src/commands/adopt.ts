import { type Command, Option } from "commander";
import type { AdoptFlags } from "../adopt/run.ts";
import { repeated } from "./option-values.ts";

const EXAMPLES = `
Examples:
  millrace adopt server.properties --check
  millrace adopt server.properties
  millrace adopt server.properties --undo --check
  millrace adopt server.properties --undo
  millrace adopt server.properties --enable all

Run it on each broker's machine, as the user that owns the log folders. The first run converts ZooKeeper, and
every run converts that broker's folders. You can interrupt it and run it again. If anything blocks the move,
it changes nothing and exits with status 1.`;

export function addAdoptCommand(program: Command): void {
  const alone = (flags: string, description: string, others: string[]): Option =>
    new Option(flags, description).conflicts(["check", "undo", ...others]);
  program
    .command("adopt")
    .description("take over a Kafka 2.8 to 3.9 cluster in place, or hand it back")
    .argument("<file>", "the Kafka broker's server.properties")
    .option("--check", "only report; Kafka may be running")
    .option("--undo", "hand the cluster back to Kafka 3.9")
    .addOption(
      alone(
        "--enable <features>",
        "switch on group.version, share.version, transaction.version or all, which closes the way back",
        [],
      ),
    )
    .addOption(
      alone(
        "--print-dynamic-configs",
        "print the dynamic configs that belong in the file, with passwords decrypted",
        ["enable"],
      ),
    )
    .option("--set <name=value>", "a setting; repeatable", repeated)
    .option("--override <name=value>", "the same as --set, as Kafka spells it", repeated)
    .addHelpText("after", EXAMPLES)
    .action(async (file: string, flags: AdoptFlags) => (await import("../adopt/run.ts")).adopt(file, flags));
}
