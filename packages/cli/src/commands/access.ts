import type { Command } from "commander";
import { addAlias, addJsonNames, gatewayAction } from "./gateway-command.ts";
import { oneOf, repeated, wholeNumber } from "./option-values.ts";

const ACL_EXAMPLES = `
  millrace acls --add --allow-principal User:alice --producer --topic orders
  millrace acls --add --allow-principal User:bob --consumer --topic orders --group billing
  millrace acls --add --allow-principal User:ci --operation All --topic test- --resource-pattern-type prefixed
  millrace acls --list --topic orders --resource-pattern-type match
  millrace acls --remove --allow-principal User:alice --producer --topic orders`;

const USER_EXAMPLES = `
  millrace users --create --user alice
  millrace users --alter --user alice < password.txt
  millrace users --whoami --username alice

The new password is asked for at a terminal, and otherwise read from standard input.`;

const QUOTA_EXAMPLES = `
  millrace quotas --alter --user alice --add-config producer_byte_rate=5000000
  millrace quotas --alter --user-defaults --add-config consumer_byte_rate=20000000,request_percentage=50
  millrace quotas --alter --user alice --client reports --delete-config consumer_byte_rate
  millrace quotas --alter --ip-defaults --add-config connection_creation_rate=50
  millrace quotas --list`;

const operation = oneOf(
  "all",
  "read",
  "write",
  "create",
  "delete",
  "alter",
  "describe",
  "cluster-action",
  "describe-configs",
  "alter-configs",
  "idempotent-write",
  "create-tokens",
  "describe-tokens",
);

export function addAclsCommand(program: Command): void {
  const command = program
    .command("acls")
    .description("say who may do what")
    .option("--list", "show ACLs")
    .option("--add", "add ACLs")
    .option("--remove", "remove ACLs")
    .option("--topic <name>", "a topic, or * for all; repeatable", repeated)
    .option("--group <name>", "a group; repeatable", repeated)
    .option("--transactional-id <id>", "a transactional id; repeatable", repeated)
    .option("--delegation-token <id>", "a delegation token; repeatable", repeated)
    .option(
      "--user-principal <principal>",
      "a user as the owner of tokens, such as User:alice; repeatable",
      repeated,
    )
    .option("--cluster", "the cluster itself")
    .option(
      "--resource-pattern-type <type>",
      "literal (default) or prefixed; to list or remove, also any or match",
      oneOf("literal", "prefixed", "any", "match"),
    )
    .option("--allow-principal <principal>", "such as User:alice; repeatable", repeated)
    .option("--deny-principal <principal>", "a denial outweighs any allowance; repeatable", repeated)
    .option("--allow-host <ip>", "from this address (default: any); repeatable", repeated)
    .option("--deny-host <ip>", "the same, for denials", repeated)
    .option(
      "--operation <name>",
      "such as Read or DescribeConfigs (default: All); repeatable",
      (text, earlier: string[] = []) => [...earlier, operation(text)],
    )
    .option("--producer", "what a producer needs: Write, Describe and Create on the topic")
    .option("--consumer", "what a consumer needs: Read and Describe on the topic, Read on the group")
    .option("--idempotent", "with --producer, also IdempotentWrite on the cluster")
    .option("--principal <principal>", "list only this one's ACLs; repeatable", repeated)
    .option("--force", "with no principal, remove every ACL of the resource");
  addJsonNames(command);
  gatewayAction(command, ACL_EXAMPLES, async () => (await import("../admin/acls.ts")).acls);
}

export function addUsersCommand(program: Command): void {
  const command = program
    .command("users")
    .description("manage the passwords that the cluster stores")
    .option("--list", "show users")
    .option("--create", "add a user")
    .option("--alter", "change a user's password")
    .option("--delete", "remove a user's password")
    .option("--whoami", "show who you are signed in as")
    .option("--user <name>", "the user")
    .option("--new-password <text>", "the password, in place of asking for it")
    .option(
      "--mechanism <name>",
      "SCRAM-SHA-256 or SCRAM-SHA-512 (default: both)",
      oneOf("SCRAM-SHA-256", "SCRAM-SHA-512"),
    )
    .option(
      "--iterations <n>",
      "how often the password is hashed (default: 4096)",
      wholeNumber(4096, 16_384),
    );
  addAlias(command, "--describe", "list");
  addJsonNames(command);
  gatewayAction(command, USER_EXAMPLES, async () => (await import("../admin/users.ts")).users);
}

export function addQuotasCommand(program: Command): void {
  const command = program
    .command("quotas")
    .description("limit how much users, clients and addresses may use")
    .option("--list", "show quotas")
    .option("--alter", "set or remove quotas")
    .option("--user <name>", "a user")
    .option("--user-defaults", "each user that has no quota of its own")
    .option("--client <id>", "a client id")
    .option("--client-defaults", "each client id that has no quota of its own")
    .option("--ip <address>", "an IP address")
    .option("--ip-defaults", "each address that has no quota of its own")
    .option(
      "--add-config <list>",
      "name=value: producer_byte_rate, consumer_byte_rate, request_percentage, controller_mutation_rate, or for an address connection_creation_rate",
      repeated,
    )
    .option("--delete-config <names>", "limits to remove", repeated);
  addAlias(command, "--describe", "list");
  addAlias(command, "--client-id <id>", "client");
  addJsonNames(command);
  gatewayAction(command, QUOTA_EXAMPLES, async () => (await import("../admin/quotas.ts")).quotas);
}
