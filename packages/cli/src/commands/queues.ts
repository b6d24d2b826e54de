import type { Command } from "commander";
import { addJsonNames, gatewayAction } from "./gateway-command.ts";
import { durationMs, offsetNumber, repeated, timestampOrTime, wholeNumber } from "./option-values.ts";

const EXAMPLES = `
  millrace queues --list
  millrace queues --describe --queue mail
  millrace queues --reset --queue mail --topic emails --to-earliest --execute
  millrace queues --resend-dead-letters --queue mail --execute`;

export function addQueuesCommand(program: Command): void {
  const command = program
    .command("queues")
    .description("count the jobs of queues, reset them, and send dead letters back")
    .option("--list", "print the names of queues, which are share groups")
    .option("--describe", "count waiting, in-flight, delayed and dead jobs")
    .option("--reset", "make a queue start again elsewhere; a dry run until --execute")
    .option("--resend-dead-letters", "move dead letters back to their topics; a dry run until --execute")
    .option("--delete", "delete queues that have no members; their topics stay")
    .option("--queue <name>", "a queue; repeatable. Without it, --describe shows all", repeated)
    .option("--partitions", "describe each partition")
    .option("--members", "describe the members")
    .option("--topic <name[:0,1]>", "reset only this topic, or some of its partitions; repeatable", repeated)
    .option("--to-earliest", "reset to the oldest record")
    .option("--to-latest", "reset to the end, which skips every unfinished job")
    .option("--to-offset <n>", "reset to this offset", offsetNumber(0n))
    .option("--to-datetime <time>", "reset to this time, such as 2026-01-31T09:30:00", timestampOrTime)
    .option("--by-duration <duration>", "reset to this long ago, such as PT1H30M", durationMs)
    .option("--max-letters <n>", "look at no more dead letters than this", wholeNumber(1, 100_000))
    .option("--dry-run", "only show what would change (the default)")
    .option("--execute", "make the change");
  addJsonNames(command);
  gatewayAction(command, EXAMPLES, async () => (await import("../admin/queues.ts")).queues);
}
