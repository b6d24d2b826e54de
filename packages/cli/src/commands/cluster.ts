import type { Command } from "commander";
import { gatewayAction } from "./gateway-command.ts";
import { idList, MAX_INT32, oneOf, wholeNumber } from "./option-values.ts";

const ELECT_EXAMPLES = `
  millrace cluster elect
  millrace cluster elect --election-type unclean --topic orders --partition 0`;

const REASSIGN_EXAMPLES = `
  millrace cluster reassign --topic orders --partition 0 --replicas 2,3,4 --execute
  millrace cluster reassign --reassignment-json-file plan.json --throttle 10000000 --execute
  millrace cluster reassign --verify

The file is Kafka's: {"version":1,"partitions":[{"topic":"orders","partition":0,"replicas":[2,3,4]}]}`;

function withMoveFlags(command: Command): Command {
  return command
    .option(
      "--throttle <bytes>",
      "limit each broker's copying to this much a second",
      wholeNumber(1, Number.MAX_SAFE_INTEGER),
    )
    .option("--no-wait", "return once the moves have started");
}

function withPlanFlags(command: Command): Command {
  return withMoveFlags(command)
    .option("--dry-run", "only show the moves")
    .option("--execute", "make the moves (the default)");
}

export function addClusterCommand(program: Command): void {
  const cluster = program.command("cluster").description("show the cluster, elect leaders and move replicas");
  cluster.addHelpText(
    "after",
    "\nExamples:\n  millrace cluster status\n  millrace cluster drain 3\n  millrace cluster rebalance --dry-run",
  );
  const moves = (): Promise<typeof import("../admin/reassignment.ts")> => import("../admin/reassignment.ts");

  const status = cluster.command("status").description("show the services, and the health of the partitions");
  gatewayAction(
    status,
    "\n  millrace cluster status",
    async () => (await import("../admin/cluster.ts")).status,
  );

  const elect = cluster
    .command("elect")
    .description("give leadership back to preferred replicas")
    .option(
      "--election-type <type>",
      "preferred (default), or unclean, which can lose records",
      oneOf("preferred", "unclean"),
    )
    .option("--topic <name>", "only this topic")
    .option("--partition <list>", "only these of its partitions", idList)
    .option("--path-to-json-file <file>", 'only these: {"partitions":[{"topic":"orders","partition":0}]}')
    .option("--all-topic-partitions", "every partition that needs it (the default, unless unclean)");
  gatewayAction(elect, ELECT_EXAMPLES, async () => (await import("../admin/cluster.ts")).elect);

  const reassign = cluster
    .command("reassign")
    .description("move partitions to the brokers that you name; a dry run until --execute")
    .option("--reassignment-json-file <file>", "the moves (see below)")
    .option("--topic <name>", "or one move: its topic")
    .option("--partition <n>", "its partition", wholeNumber(0, MAX_INT32))
    .option("--replicas <list>", "its new brokers, the preferred leader first", idList)
    .option("--execute", "make the moves")
    .option("--list", "show the moves under way")
    .option("--verify", "fail unless the moves are done, and lift the throttle if all are")
    .option("--cancel", "undo these moves, or all that are under way");
  gatewayAction(withMoveFlags(reassign), REASSIGN_EXAMPLES, async () => (await moves()).reassign);

  const drain = cluster
    .command("drain")
    .description("move every replica off some brokers, so that they can be removed")
    .argument("[ids...]", "the brokers")
    .option("--broker <ids>", "the same, as a flag", idList);
  gatewayAction(
    withPlanFlags(drain),
    "\n  millrace cluster drain 3 --dry-run\n  millrace cluster drain 3 --throttle 50000000",
    async () => (await moves()).drain,
  );

  const rebalance = cluster
    .command("rebalance")
    .description("spread replicas and leaders evenly, as after adding a broker");
  gatewayAction(
    withPlanFlags(rebalance),
    "\n  millrace cluster rebalance --dry-run\n  millrace cluster rebalance",
    async () => (await moves()).rebalance,
  );
}

export function addDoctorCommand(program: Command): void {
  const command = program
    .command("doctor")
    .description("look for trouble, and say what to change")
    .option(
      "--stuck-rebalance-ms <ms>",
      "when a rebalance counts as stuck (default: 60000)",
      wholeNumber(1, MAX_INT32),
    )
    .option(
      "--old-transaction-ms <ms>",
      "when an open transaction counts as old (default: 300000)",
      wholeNumber(1, MAX_INT32),
    );
  const examples =
    "\n  millrace doctor\n  millrace doctor --bootstrap-server broker-1:9092\n\nRun it where your clients run. It fails if it finds more than a notice.";
  gatewayAction(command, examples, async () => (await import("../admin/doctor.ts")).doctor);
}
