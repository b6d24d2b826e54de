import type { Command } from "commander";
import { gatewayAction } from "./gateway-command.ts";
import { MAX_INT32, oneOf, repeated, wholeNumber } from "./option-values.ts";

const EXAMPLES = `
Examples:
  millrace schemas register orders-value order.avsc
  millrace schemas list
  millrace schemas diff orders-value`;

const LEVELS = [
  "BACKWARD",
  "BACKWARD_TRANSITIVE",
  "FORWARD",
  "FORWARD_TRANSITIVE",
  "FULL",
  "FULL_TRANSITIVE",
  "NONE",
];
const MODES = ["READWRITE", "READONLY", "READONLY_OVERRIDE", "IMPORT"];

const positive = wholeNumber(1, MAX_INT32);
const actions = (): Promise<typeof import("../admin/schemas/schemas.ts")> =>
  import("../admin/schemas/schemas.ts");

function withSchemaFile(command: Command): Command {
  return command
    .argument("<subject>", "the subject, such as orders-value")
    .argument("<file>", "the schema's file, or - for standard input")
    .option(
      "--type <type>",
      "avro, protobuf or json (default: by the ending .avsc, .proto or .schema.json)",
      oneOf("AVRO", "PROTOBUF", "JSON"),
    )
    .option("--reference <name=subject:version>", "a schema that this one uses; repeatable", repeated);
}

export function addSchemasCommand(program: Command): void {
  const schemas = program
    .command("schemas")
    .description("register, compare and delete the schemas in the schema registry")
    .addHelpText("after", EXAMPLES);

  const list = schemas
    .command("list")
    .description("show the subjects, or the versions of one")
    .argument("[subject]", "show this subject's versions")
    .option("--deleted", "also show what is soft-deleted");
  gatewayAction(
    list,
    "\n  millrace schemas list\n  millrace schemas list orders-value",
    async () => (await actions()).list,
  );

  const get = schemas
    .command("get")
    .description("print a schema")
    .argument("[subject]", "the subject")
    .option("--schema-version <n>", "this version (default: the latest)", positive)
    .option("--id <n>", "the schema with this id, in place of a subject", wholeNumber(0, MAX_INT32));
  gatewayAction(
    get,
    "\n  millrace schemas get orders-value > order.avsc\n  millrace schemas get --id 7",
    async () => (await actions()).get,
  );

  const register = withSchemaFile(schemas.command("register"))
    .description("add a version to a subject, unless it has that schema already")
    .option("--normalize", "bring the schema into its normal form first");
  gatewayAction(
    register,
    "\n  millrace schemas register orders-value order.avsc\n  millrace schemas register orders-value order.proto --reference money.proto=money:1",
    async () => (await actions()).register,
  );

  const check = withSchemaFile(schemas.command("check"))
    .description("say whether a subject would take a schema, and fail if not")
    .option("--schema-version <n>", "check against this version alone", positive);
  gatewayAction(
    check,
    "\n  millrace schemas check orders-value order.avsc",
    async () => (await actions()).check,
  );

  const diff = schemas
    .command("diff")
    .description("show the difference between two versions")
    .argument("<subject>", "the subject")
    .option("--from <n>", "the old version (default: the one before the new)", positive)
    .option("--to <n>", "the new version (default: the latest)", positive);
  gatewayAction(
    diff,
    "\n  millrace schemas diff orders-value\n  millrace schemas diff orders-value --from 1 --to 3",
    async () => (await actions()).diff,
  );

  const remove = schemas
    .command("delete")
    .description("soft-delete a subject or one version")
    .argument("<subject>", "the subject")
    .option("--schema-version <n>", "only this version", positive)
    .option("--permanent", "remove for good what is soft-deleted; its records may no longer decode");
  gatewayAction(
    remove,
    "\n  millrace schemas delete orders-value --schema-version 1\n  millrace schemas delete orders-value",
    async () => (await actions()).remove,
  );

  const config = schemas
    .command("config")
    .description("show or change the compatibility level")
    .argument("[subject]", "the subject (default: the whole registry)")
    .option("--set <level>", LEVELS.join(", "), oneOf(...LEVELS))
    .option("--reset", "go back to the registry's level, or to the default");
  gatewayAction(
    config,
    "\n  millrace schemas config\n  millrace schemas config orders-value --set full_transitive",
    async () => (await actions()).config,
  );

  const mode = schemas
    .command("mode")
    .description("show or change whether schemas can be registered or imported")
    .argument("[subject]", "the subject (default: the whole registry)")
    .option("--set <mode>", MODES.join(", "), oneOf(...MODES))
    .option("--reset", "go back to the registry's mode, or to the default")
    .option("--force", "allow IMPORT although there are schemas");
  gatewayAction(
    mode,
    "\n  millrace schemas mode orders-value --set readonly",
    async () => (await actions()).mode,
  );
}
