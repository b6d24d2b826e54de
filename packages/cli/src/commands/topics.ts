import type { Command } from "commander";
import { gatewayAction } from "./gateway-command.ts";
import { idList, MAX_INT32, repeated, wholeNumber } from "./option-values.ts";

const EXAMPLES = `
  millrace topics --list
  millrace topics --create --topic orders --partitions 3 --replication-factor 3
  millrace topics --describe --topic orders
  millrace topics --describe --under-replicated-partitions
  millrace topics --delete --topic 'test-.*'`;

export function addTopicsCommand(program: Command): void {
  const command = program
    .command("topics")
    .description("list, create, describe, grow and delete topics")
    .option("--list", "print the names of topics")
    .option("--describe", "show partitions, replicas, offsets and sizes")
    .option("--create", "create a topic")
    .option("--alter", "raise the number of partitions")
    .option("--delete", "delete topics and their records")
    .option("--delete-records", "delete the oldest records of a topic")
    .option("--topic <name>", "a topic; what cannot be a name is a regular expression")
    .option("--partitions <n>", "how many partitions", wholeNumber(1, MAX_INT32))
    .option("--replication-factor <n>", "how many replicas each has", wholeNumber(1, 32_767))
    .option("--replica-assignment <list>", "the brokers of each partition, such as 1:2,2:3")
    .option("--config <name=value>", "a config of the new topic; repeatable", repeated)
    .option("--if-not-exists", "with --create, a topic that exists is no error")
    .option("--if-exists", "a topic that does not exist is no error")
    .option("--exclude-internal", "leave out the topics of groups and transactions")
    .option("--under-replicated-partitions", "describe only partitions with a replica out of sync")
    .option("--under-min-isr-partitions", "only those below min.insync.replicas")
    .option("--at-min-isr-partitions", "only those just at min.insync.replicas")
    .option("--unavailable-partitions", "only those with no leader")
    .option("--topics-with-overrides", "only topics with configs of their own")
    .option(
      "--before <offset>",
      "with --delete-records, the first offset to keep; -1 keeps none",
      wholeNumber(-1, Number.MAX_SAFE_INTEGER),
    )
    .option("--partition <list>", "with --delete-records, which partitions (default: all)", idList);
  gatewayAction(command, EXAMPLES, async () => (await import("../admin/topics.ts")).topics);
}
