import type { Command } from "commander";
import { gatewayAction } from "./gateway-command.ts";
import { idList, MAX_INT32, repeated, wholeNumber } from "./option-values.ts";

const REMOVE_EXAMPLES = `
  millrace storage remove --topic orders
  millrace storage remove --broker 2 --path /data/orders-0/00000000000000000000.log.1767225600000.cut --execute
  millrace storage remove --all --execute`;

const REPAIR_EXAMPLES = `
  millrace storage repair --topic orders --partition 0
  millrace storage repair --topic orders --partition 0 --execute

Every record that can be read keeps its offset, and the damaged bytes are set aside.`;

const MOVE_EXAMPLES = `
  millrace storage move --broker 2 --topic orders --partition 0 --to /disk2/millrace

The replica stays in use. To cancel a move, name the folder that the replica is in.`;

export function addStorageCommand(program: Command): void {
  const storage = program
    .command("storage")
    .description("move replicas between disks, repair partitions, and remove what is set aside");
  storage.addHelpText(
    "after",
    "\nExamples:\n  millrace storage list\n  millrace storage remove --all\n  millrace storage repair --topic orders --partition 0",
  );
  const actions = (): Promise<typeof import("../admin/storage.ts")> => import("../admin/storage.ts");

  const list = storage
    .command("list")
    .description("show damaged replicas, and what is set aside")
    .option("--broker <ids>", "only on these brokers", idList);
  gatewayAction(list, "\n  millrace storage list", async () => (await actions()).list);

  const folderActions = (): Promise<typeof import("../admin/log-folders.ts")> =>
    import("../admin/log-folders.ts");
  const folders = storage
    .command("folders")
    .description("show the log folders, and the replicas on their way to them")
    .option("--broker <ids>", "only on these brokers", idList)
    .option("--replicas", "also show the replicas in each");
  gatewayAction(
    folders,
    "\n  millrace storage folders --broker 2 --replicas",
    async () => (await folderActions()).folders,
  );

  const move = storage
    .command("move")
    .description("move a replica to another log folder of its broker")
    .requiredOption("--broker <id>", "the broker", wholeNumber(0, MAX_INT32))
    .requiredOption("--topic <name>", "its topic")
    .requiredOption("--partition <n>", "its number", wholeNumber(0, MAX_INT32))
    .requiredOption("--to <path>", "the log folder, as it is listed")
    .option("--no-wait", "return once the move has begun");
  gatewayAction(move, MOVE_EXAMPLES, async () => (await folderActions()).move);

  const remove = storage
    .command("remove")
    .description("delete what is set aside, for good; a dry run until --execute")
    .option("--path <path>", "this file or folder, as it is listed; repeatable", repeated)
    .option("--topic <name>", "or all of this topic")
    .option("--all", "or everything")
    .option("--broker <ids>", "only on these brokers", idList)
    .option("--execute", "delete them");
  gatewayAction(remove, REMOVE_EXAMPLES, async () => (await actions()).remove);

  const repair = storage
    .command("repair")
    .description("drop the damaged batches of a partition with no sound copy; a dry run until --execute")
    .requiredOption("--topic <name>", "its topic")
    .requiredOption("--partition <n>", "its number", wholeNumber(0, MAX_INT32))
    .option("--execute", "repair it")
    .option("--force", "even though a broker that holds another copy is down");
  gatewayAction(repair, REPAIR_EXAMPLES, async () => (await actions()).repair);
}
