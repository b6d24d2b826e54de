import type { VNode } from "preact";
import { call } from "../../api/call.ts";
import { Dialog } from "../../components/dialog.tsx";
import { Input, type Option, Select } from "../../components/fields.tsx";
import type { Acl, Operation, ResourceType } from "../../generated/api.ts";
import { useFields } from "../../state/form.ts";
import { enumLabel } from "../../text/format.ts";

const ADMINISTRATION = [
  "OPERATION_CREATE",
  "OPERATION_ALTER",
  "OPERATION_DESCRIBE_CONFIGS",
  "OPERATION_ALTER_CONFIGS",
] as const;
/** The operations that mean something on each type. */
const OPERATIONS = new Map<ResourceType, readonly Operation[]>([
  ["RESOURCE_TYPE_TOPIC", ["OPERATION_READ", "OPERATION_WRITE", "OPERATION_DELETE", ...ADMINISTRATION]],
  ["RESOURCE_TYPE_GROUP", ["OPERATION_READ", "OPERATION_DELETE"]],
  ["RESOURCE_TYPE_TRANSACTIONAL_ID", ["OPERATION_WRITE"]],
  ["RESOURCE_TYPE_CLUSTER", [...ADMINISTRATION, "OPERATION_CLUSTER_ACTION", "OPERATION_IDEMPOTENT_WRITE"]],
]);
const FIRST: Acl = {
  principal: "User:",
  permission: "PERMISSION_ALLOW",
  operation: "OPERATION_READ",
  resourceType: "RESOURCE_TYPE_TOPIC",
  resourceName: "",
  patternType: "PATTERN_TYPE_LITERAL",
  host: "",
};

const optionsOf = <Name extends string>(names: readonly Name[], prefix: string): Option<Name>[] =>
  names.map((name) => [name, enumLabel(name, prefix)]);

export function CreateAcl(): VNode {
  const [acl, bind] = useFields(FIRST);
  const isCluster = acl.resourceType === "RESOURCE_TYPE_CLUSTER";
  const operations: Operation[] = [
    "OPERATION_DESCRIBE",
    ...(OPERATIONS.get(acl.resourceType) ?? []),
    "OPERATION_ALL",
  ];
  const operation = operations.includes(acl.operation) ? acl.operation : "OPERATION_DESCRIBE";
  async function add(): Promise<string> {
    await call("CreateAcls", {
      acls: [{ ...acl, operation, ...(isCluster && { resourceName: "", patternType: FIRST.patternType }) }],
    });
    return "Added the ACL.";
  }
  return (
    <Dialog title="Add an ACL" verb="Add" action={add}>
      <Input
        label="Principal"
        hint="Such as User:alice, or User:* for everyone."
        required
        {...bind("principal")}
      />
      <div class="row">
        <Select
          label="Permission"
          options={optionsOf(["PERMISSION_ALLOW", "PERMISSION_DENY"], "PERMISSION")}
          {...bind("permission")}
        />
        <Select
          label="Operation"
          options={optionsOf(operations, "OPERATION")}
          {...bind("operation")}
          value={operation}
        />
        <Select
          label="On"
          options={optionsOf([...OPERATIONS.keys()], "RESOURCE_TYPE")}
          {...bind("resourceType")}
        />
      </div>
      {!isCluster && (
        <div class="row">
          <Input label="Resource name" placeholder="* for all" required {...bind("resourceName")} />
          <Select
            label="Match"
            options={[
              ["PATTERN_TYPE_LITERAL", "The whole name"],
              ["PATTERN_TYPE_PREFIXED", "As a prefix"],
            ]}
            {...bind("patternType")}
          />
        </div>
      )}
      <Input label="From IP address" placeholder="Any" {...bind("host")} />
    </Dialog>
  );
}
