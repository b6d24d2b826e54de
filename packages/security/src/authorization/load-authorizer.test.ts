import { ClusterImage } from "@millrace/metadata";
import { parseSettings } from "@millrace/runtime";
import { testHost } from "@millrace/runtime/testing";
import { expect, test } from "vitest";
import { AclAuthorizer } from "./acl-authorizer.ts";
import { loadAuthorizer } from "./load-authorizer.ts";

test.each([
  "kafka.security.auth.SimpleAclAuthorizer",
  "kafka.security.authorizer.AclAuthorizer",
  "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
])("Kafka's %s turns ACLs on", async (name) => {
  const settings = parseSettings({ "authorizer.class.name": name });
  const context = { settings, logger: testHost().logger, image: new ClusterImage() };
  expect(await loadAuthorizer(context)).toBeInstanceOf(AclAuthorizer);
});
