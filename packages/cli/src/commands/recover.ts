import type { Command } from "commander";
import type { RecoverFlags } from "../admin/recover.ts";
import { idList, repeated } from "./option-values.ts";

const EXAMPLES = `
Examples:
  millrace recover --zookeeper zookeeper:2181 --dry-run /var/lib/millrace
  millrace recover --zookeeper zookeeper:2181 /var/lib/millrace
  millrace recover --config server.properties --without 3

One broker's folders are enough to begin. Each other broker adds its own as soon as it runs, or when you run
this on its machine, and the cluster resumes once all have. It changes no file, and is safe to run again.
Like a broker, it reads MILLRACE_* variables.`;

export function addRecoverCommand(program: Command): void {
  program
    .command("recover")
    .description("rebuild an empty or outdated ZooKeeper from the brokers' folders")
    .argument("[folders...]", "log folders, or metadata-copy files from them (default: log.dirs)")
    .option(
      "--zookeeper <host:port>",
      "the ZooKeeper to rebuild, with its chroot (default: zookeeper.connect)",
    )
    .option("--dry-run", "only show what it would store")
    .option("--without <ids>", "do not wait for these brokers, which are gone for good", idList)
    .option("--config <file>", "a broker's server.properties, as for ZooKeeper's password")
    .option("--set <name=value>", "a setting; repeatable", repeated)
    .addHelpText("after", EXAMPLES)
    .action(async (folders: string[], flags: RecoverFlags) =>
      (await import("../admin/recover.ts")).recover(folders, flags),
    );
}
