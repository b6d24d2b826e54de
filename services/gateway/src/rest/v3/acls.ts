import { type Static, type TSchema, Type } from "typebox";
import {
  type AclEnum,
  OPERATIONS,
  PATTERN_TYPES,
  PERMISSIONS,
  RESOURCE_TYPES,
} from "../../admin/acl-enums.ts";
import { createAcls, deleteAcls, listAcls } from "../../admin/acls.ts";
import { compareText } from "../../messages/topic-partitions.ts";
import type { Acl } from "../../messages/types.ts";
import { List, Name, Strict, Text } from "../json/json-schemas.ts";
import { NO_CONTENT, Reply, type RestRequest, route } from "../routing/route.ts";
import { type Fields, resourceSchema, returnsList } from "./replies.ts";
import { CLUSTER, Resource } from "./resources.ts";

const ACLS = `${CLUSTER}/acls`;
const ANY = "ANY";

/** v3 has Kafka's names, which the public API keeps behind a prefix. */
const withoutPrefix = (name: string): string =>
  name.replace(/^(RESOURCE_TYPE|PATTERN_TYPE|OPERATION|PERMISSION)_/, "");

function valueIn<Name extends string>(aclEnum: AclEnum<Name>, spelling = ANY): Name {
  return aclEnum.names.find((name) => withoutPrefix(name) === spelling) ?? aclEnum.unspecified;
}

function OneOf({ names }: AclEnum<string>, ...more: string[]): TSchema & Type.TUnsafe<string> {
  return Type.Unsafe<string>(Type.Enum([...names.map(withoutPrefix), ...more]));
}

const NewAcl = Strict({
  resource_type: OneOf(RESOURCE_TYPES),
  resource_name: Name,
  pattern_type: Type.Enum(["LITERAL", "PREFIXED"]),
  principal: Name,
  host: Name,
  operation: OneOf(OPERATIONS),
  permission: OneOf(PERMISSIONS),
});
/** A misspelt parameter is refused, since without it a deletion would take more than was meant. */
const Filter = Strict({
  resource_type: OneOf(RESOURCE_TYPES, ANY),
  resource_name: Type.Optional(Text),
  pattern_type: OneOf(PATTERN_TYPES, ANY),
  principal: Type.Optional(Text),
  host: Type.Optional(Text),
  operation: OneOf(OPERATIONS, ANY),
  permission: OneOf(PERMISSIONS, ANY),
});

function aclOf(given: Partial<Fields<"Acl">>): Acl {
  return {
    resourceType: valueIn(RESOURCE_TYPES, given.resource_type),
    resourceName: given.resource_name ?? "",
    patternType: valueIn(PATTERN_TYPES, given.pattern_type),
    principal: given.principal ?? "",
    host: given.host ?? "",
    operation: valueIn(OPERATIONS, given.operation),
    permission: valueIn(PERMISSIONS, given.permission),
  };
}

function fieldsOf(acl: Acl): Fields<"Acl"> {
  const shown = (name: string): string => withoutPrefix(name).replace("UNSPECIFIED", ANY);
  return {
    resource_type: shown(acl.resourceType),
    resource_name: acl.resourceName,
    pattern_type: shown(acl.patternType),
    principal: acl.principal,
    host: acl.host,
    operation: shown(acl.operation),
    permission: shown(acl.permission),
  };
}

const searchFor = (cluster: Resource, acl: Acl): Resource => cluster.part("acls").search(fieldsOf(acl));

/** In the order of their fields. */
function viewsOf(cluster: Resource, acls: readonly Acl[]): object[] {
  return acls
    .map((acl) => ({ acl, key: Object.values(fieldsOf(acl)).join("\0") }))
    .sort((a, b) => compareText(a.key, b.key))
    .map(({ acl }) => searchFor(cluster, acl).resource("Acl", fieldsOf(acl)));
}

async function create(request: RestRequest, given: readonly Static<typeof NewAcl>[]): Promise<Resource> {
  const cluster = Resource.of(request);
  await createAcls(request.call, { acls: given.map(aclOf) });
  return cluster;
}

export const aclRoutes = [
  route({
    method: "GET",
    path: ACLS,
    summary: "Lists the ACLs that match. A parameter that is left out matches any.",
    access: "checked",
    query: Type.Partial(Filter, { additionalProperties: false }),
    documented: returnsList("Acl"),
    async handle(request) {
      const [cluster, filter] = [Resource.of(request), aclOf(request.query)];
      const { acls } = await listAcls(request.call, { filter });
      return searchFor(cluster, filter).list("Acl", viewsOf(cluster, acls));
    },
  }),
  route({
    method: "POST",
    path: ACLS,
    summary: "Creates an ACL.",
    access: "checked",
    status: 201,
    body: NewAcl,
    async handle(request) {
      const cluster = await create(request, [request.body]);
      return new Reply(201, "", undefined, {
        location: searchFor(cluster, aclOf(request.body)).link.related,
      });
    },
  }),
  route({
    method: "POST",
    path: `${ACLS}:batch`,
    summary: "Creates several ACLs. If a broker refuses one, the others may have been added.",
    access: "checked",
    status: 204,
    body: Strict({ data: List(NewAcl, 1) }),
    handle: (request) => create(request, request.body.data).then(() => NO_CONTENT),
  }),
  route({
    method: "DELETE",
    path: ACLS,
    summary: "Deletes the ACLs that match, and lists them. A filter that would match every ACL is refused.",
    access: "checked",
    query: Filter,
    documented: { response: Type.Object({ data: Type.Array(resourceSchema("Acl")) }) },
    async handle(request) {
      const cluster = Resource.of(request);
      const { deleted } = await deleteAcls(request.call, { filters: [aclOf(request.query)] });
      return { data: viewsOf(cluster, deleted) };
    },
  }),
];
