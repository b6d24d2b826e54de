import type { Command } from "commander";
import { gatewayAction } from "./gateway-command.ts";
import { oneOf, repeated, timestampOrTime } from "./option-values.ts";

const RESTORE_EXAMPLES = `
  millrace restore --from s3://backups/old-cluster --gateway new-cluster:50051
  millrace restore --from file:///backups --topic orders
  millrace restore --from s3://backups/prod --topic orders --as orders-before --until 2026-01-31T09:30:00

Without --topic, the cluster must have no topics. This command reads the store itself, with the AWS credentials
that it finds here. If it is interrupted, run it again with the same flags, and it goes on where it stopped.`;

const VERIFY_EXAMPLES = `
  millrace backup verify
  millrace backup verify --from s3://backups/prod --set remote.storage.s3.endpoint=http://minio:9000

It downloads everything that a restore of the newest backup would. With --from, it needs no cluster.`;

const FROM = "the remote.storage.url of the cluster that was backed up";

function addStoreOptions(command: Command): Command {
  return command
    .option("--config <file>", "a broker's server.properties, for its remote.storage.s3.* settings")
    .option("--set <name=value>", "one such setting; repeatable. MILLRACE_* variables count too", repeated);
}

export function addBackupCommands(program: Command): void {
  const backup = program
    .command("backup")
    .description("show the age of the newest backup, and check it")
    .addHelpText("after", "\nExamples:\n  millrace backup status\n  millrace backup verify");

  const status = backup
    .command("status")
    .description("show the newest backup, and the deleted topics that can be restored")
    .option("--from <url>", "read this store, and ask no cluster");
  gatewayAction(
    addStoreOptions(status),
    "\n  millrace backup status\n  millrace backup status --from s3://backups/prod",
    async () => (await import("../backup/status.ts")).status,
  );

  const verify = backup
    .command("verify")
    .description("read the newest backup whole, and check every batch")
    .option("--from <url>", `${FROM} (default: ask the cluster)`)
    .option("--topic <name>", "only this topic, which may be a deleted one");
  gatewayAction(
    addStoreOptions(verify),
    VERIFY_EXAMPLES,
    async () => (await import("../backup/verify.ts")).verify,
  );

  const restore = program
    .command("restore")
    .description("bring a backup into an empty cluster, or one topic into any")
    .requiredOption("--from <url>", FROM)
    .option("--topic <name>", "only this topic, which may be a deleted one")
    .option("--as <name>", "give it another name")
    .option(
      "--until <time>",
      "only its records up to this time, which is UTC unless it has a zone",
      timestampOrTime,
    )
    .option(
      "--incomplete <how>",
      "if a partition was offline at the newest backup: accept that backup, or skip it",
      oneOf("accept", "skip"),
    )
    .option("--topic-config <name=value>", "change one of its configs; repeatable", repeated);
  gatewayAction(
    addStoreOptions(restore),
    RESTORE_EXAMPLES,
    async () => (await import("../backup/restore.ts")).restore,
  );
}
