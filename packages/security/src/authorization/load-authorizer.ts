import { pathToFileURL } from "node:url";
import { errorMessage, OperatingFault } from "@millrace/runtime";
import { AclAuthorizer } from "./acl-authorizer.ts";
import type { Authorizer, AuthorizerContext, AuthorizerModule } from "./authorizer.ts";

export const BUILT_IN_AUTHORIZERS: readonly string[] = [
  "acl",
  "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
  "kafka.security.authorizer.AclAuthorizer",
  "kafka.security.auth.SimpleAclAuthorizer",
];

export async function loadAuthorizer(context: AuthorizerContext): Promise<Authorizer | undefined> {
  const name = context.settings["authorizer.class.name"];
  if (name === undefined) return undefined;
  if (BUILT_IN_AUTHORIZERS.includes(name))
    return new AclAuthorizer(context.image, context.settings["allow.everyone.if.no.acl.found"]);
  try {
    return await fromModule(await import(pathToFileURL(name).href), context);
  } catch (cause) {
    throw new OperatingFault(
      `authorizer.class.name: ${name} cannot be used: ${errorMessage(cause)}. Give "acl", or the path of a module that exports createAuthorizer.`,
      { cause },
    );
  }
}

async function fromModule(
  module: Partial<AuthorizerModule>,
  context: AuthorizerContext,
): Promise<Authorizer> {
  const authorizer = await module.createAuthorizer?.(context);
  if (typeof authorizer?.authorize === "function" && typeof authorizer.authorizeAny === "function")
    return authorizer;
  throw new Error("it gives no object with authorize and authorizeAny");
}
