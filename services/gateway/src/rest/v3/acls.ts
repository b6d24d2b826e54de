import { type Static, type TSchema, Type } from "typebox";
import { createAcls, deleteAcls, listAcls } from "../../core/admin/acls.ts";
import {
  type Numbering,
  OPERATIONS,
  PATTERN_TYPES,
  PERMISSIONS,
  RESOURCE_TYPES,
} from "../../core/admin/enums.ts";
import type { Acl } from "../../core/messages.ts";
import { compareText } from "../../core/partitions.ts";
import { type Exchange, NO_CONTENT, Reply, route } from "../route.ts";
import { List, Name, Strict, Text } from "../schemas.ts";
import { answersList, type Fields, resourceSchema } from "./replies.ts";
import { CLUSTER, Place } from "./resources.ts";

const ACLS = `${CLUSTER}/acls`;
const ANY = "ANY";

/** v3 has Kafka's names, which the public API keeps behind a prefix. */
const spelled = (name: string): string =>
  name.replace(/^(RESOURCE_TYPE|PATTERN_TYPE|OPERATION|PERMISSION)_/, "");

function valueIn<Name extends string>(numbering: Numbering<Name>, spelling = ANY): Name {
  return numbering.names.find((name) => spelled(name) === spelling) ?? numbering.unspecified;
}

function OneOf({ names }: Numbering<string>, ...more: string[]): TSchema & Type.TUnsafe<string> {
  return Type.Unsafe<string>(Type.Enum([...names.map(spelled), ...more]));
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
  const shown = (name: string): string => spelled(name).replace("UNSPECIFIED", ANY);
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

const searchFor = (cluster: Place, acl: Acl): Place => cluster.part("acls").search(fieldsOf(acl));

/** In the order of their fields. */
function viewsOf(cluster: Place, acls: readonly Acl[]): object[] {
  return acls
    .map((acl) => ({ acl, key: Object.values(fieldsOf(acl)).join("\0") }))
    .sort((a, b) => compareText(a.key, b.key))
    .map(({ acl }) => searchFor(cluster, acl).resource("Acl", fieldsOf(acl)));
}

async function create(exchange: Exchange, given: readonly Static<typeof NewAcl>[]): Promise<Place> {
  const cluster = Place.of(exchange);
  await createAcls(exchange.call, { acls: given.map(aclOf) });
  return cluster;
}

export const aclRoutes = [
  route({
    method: "GET",
    path: ACLS,
    summary: "Lists the ACLs that match. A parameter that is left out matches any.",
    access: "checked",
    query: Type.Partial(Filter, { additionalProperties: false }),
    documented: answersList("Acl"),
    async handle(exchange) {
      const [cluster, filter] = [Place.of(exchange), aclOf(exchange.query)];
      const { acls } = await listAcls(exchange.call, { filter });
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
    async handle(exchange) {
      const cluster = await create(exchange, [exchange.body]);
      return new Reply(201, "", undefined, {
        location: searchFor(cluster, aclOf(exchange.body)).link.related,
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
    handle: (exchange) => create(exchange, exchange.body.data).then(() => NO_CONTENT),
  }),
  route({
    method: "DELETE",
    path: ACLS,
    summary: "Deletes the ACLs that match, and lists them. A filter that would match every ACL is refused.",
    access: "checked",
    query: Filter,
    documented: { response: Type.Object({ data: Type.Array(resourceSchema("Acl")) }) },
    async handle(exchange) {
      const cluster = Place.of(exchange);
      const { deleted } = await deleteAcls(exchange.call, { filters: [aclOf(exchange.query)] });
      return { data: viewsOf(cluster, deleted) };
    },
  }),
];
