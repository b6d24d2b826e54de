import type { Command } from "commander";
import { addJsonNames, gatewayAction } from "./gateway-command.ts";
import { durationMs, offsetNumber, repeated, timestampOrTime } from "./option-values.ts";

const EXAMPLES = `
  millrace groups --list
  millrace groups --describe --group billing
  millrace groups --describe --group billing --members --verbose
  millrace groups --reset-offsets --group billing --topic orders --to-earliest
  millrace groups --reset-offsets --group billing --all-topics --by-duration PT1H --execute`;

export function addGroupsCommand(program: Command): void {
  const command = program
    .command("groups")
    .description("list and describe consumer groups, and reset their offsets")
    .option("--list", "print the names of groups")
    .option("--describe", "show offsets, and lag in records and time")
    .option("--delete", "delete groups that have no members")
    .option("--reset-offsets", "move a group's offsets; a dry run until --execute")
    .option("--delete-offsets", "forget a group's offsets in a topic")
    .option("--group <name>", "a group; repeatable", repeated)
    .option("--all-groups", "every group")
    .option("--offsets", "describe the offsets (the default)")
    .option("--members", "describe the members and their partitions")
    .option("--state [states]", "show each group's state; --list can keep to some, such as Stable,Empty")
    .option("--type [types]", "with --list, show each group's type, or keep to some: classic,consumer")
    .option("--verbose", "with --members or --state, add types, epochs, subscriptions and target partitions")
    .option("--topic <name[:0,1]>", "a topic, or some of its partitions; repeatable", repeated)
    .option("--all-topics", "every topic in which the group has an offset")
    .option("--to-earliest", "reset to the oldest record")
    .option("--to-latest", "reset to the end")
    .option("--to-current", "keep the offsets, as for --export")
    .option("--to-offset <n>", "reset to this offset", offsetNumber(0n))
    .option("--to-datetime <time>", "reset to this time, such as 2026-01-31T09:30:00", timestampOrTime)
    .option("--by-duration <duration>", "reset to this long ago, such as PT1H30M", durationMs)
    .option("--shift-by <n>", "move by this many records; negative goes back", offsetNumber(-(2n ** 63n)))
    .option("--from-file <path>", "reset to the topic,partition,offset lines of a file")
    .option("--export", "print the new offsets as such lines")
    .option("--dry-run", "only show the new offsets (the default)")
    .option("--execute", "commit the new offsets");
  addJsonNames(command);
  gatewayAction(command, EXAMPLES, async () => (await import("../admin/groups.ts")).groups);
}
