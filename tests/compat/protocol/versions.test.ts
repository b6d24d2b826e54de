import { HANDLERS } from "@millrace/broker";
import { newestAllowedVersion, SUPPORTED_FEATURES } from "@millrace/metadata";
import { expect, test } from "vitest";
import { KAFKA_VERSION, parseVersions, readMessages } from "../../../packages/protocol/generator/jar.ts";
import { ensureDebianPackage, withMaven } from "../../harness/install/index.ts";

test(`every API that a broker serves reaches the newest stable version of Kafka ${KAFKA_VERSION}`, async () => {
  await ensureDebianPackage("default-jdk-headless", "javac");
  const messages = await withMaven(async () => readMessages(KAFKA_VERSION));
  const [ours, theirs] = [{}, {}];
  for (const { api, versions } of HANDLERS.handlers) {
    const { validVersions, latestVersionUnstable } = messages.get(api.request.name);
    ours[api.name] = Math.min(versions[1], newestAllowedVersion(api.name, SUPPORTED_FEATURES));
    theirs[api.name] = parseVersions(validVersions)[1] - (latestVersionUnstable ? 1 : 0);
  }
  expect(ours).toEqual(theirs);
});
