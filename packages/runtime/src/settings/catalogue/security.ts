import { optional, setting } from "../definition.ts";
import { bool, int, type Kind, text } from "../kinds.ts";

/** Semicolons separate them, because the name in a certificate holds commas. */
const principals: Kind<readonly string[]> = {
  type: "string",
  allowed: "principals separated by semicolons, such as User:alice;User:bob",
  parse(given) {
    const items = given.split(";").flatMap((item) => item.trim() || []);
    return items.every((item) => /^[^:]+:./.test(item)) ? items : undefined;
  },
};

export const securitySettings = {
  "authorizer.class.name": optional(
    text,
    'Turns authorization on: "acl" or the class name of one of Kafka\'s own authorizers for ACLs, or the path of a module that exports createAuthorizer. Unset, everything is allowed.',
  ),
  "super.users": setting(principals, [], "Principals that may do everything, whatever the authorizer says."),
  "allow.everyone.if.no.acl.found": setting(
    bool,
    false,
    "Whether a resource with no ACL is open to everyone.",
  ),
  "quota.window.size.seconds": setting(
    int(1, 3600),
    1,
    "How many seconds of its quota a client may use in one burst.",
  ),
};
