import type { Command } from "commander";
import type { DevOptions } from "../dev/options.ts";
import { repeated, wholeNumber } from "./option-values.ts";

const EXAMPLES = `
Examples:
  millrace dev
  millrace dev --brokers 1 --port 0 --data-dir /tmp/scratch
  millrace dev --config server.properties --set num.partitions=6

Once the cluster serves, DIR/cluster.json holds its addresses and process ids.`;

export function addDevCommand(program: Command): void {
  program
    .command("dev")
    .description("run a whole cluster on this machine")
    .option("--brokers <n>", "how many brokers", wholeNumber(1, 32), 3)
    .option("--controllers <n>", "how many controllers, of which one is active", wholeNumber(1, 8), 1)
    .option("--coordinators <n>", "how many group coordinators", wholeNumber(1, 8), 1)
    .option("--data-dir <dir>", "where data, logs and cluster.json go", "data")
    .option(
      "--port <port>",
      "the first broker's port (default: 9092); 0 picks free ports for everything",
      wholeNumber(0, 65535),
    )
    .option("--set <name=value>", "a setting of any service; repeatable", repeated)
    .option("--config <file>", "a server.properties file, for every service")
    .option("--zookeeper <host:port>", "use this ZooKeeper rather than start one")
    .option("--embedded", "run every service in this process, on the embedded store")
    .option("--recover", "first rebuild an empty or outdated store from the brokers' folders")
    .option("--no-restart", "leave a service that dies down")
    .addHelpText("after", EXAMPLES)
    .action(async (options: DevOptions) => (await import("../dev/run.ts")).runDev(options));
}
