import { AlterUserScramCredentials, DescribeUserScramCredentials } from "@millrace/protocol";
import {
  MIN_ITERATIONS,
  SCRAM_MECHANISMS,
  SCRAM_SHA_256,
  SCRAM_SHA_512,
  type ScramMechanism,
  saltFrom,
  saltPassword,
} from "@millrace/security";
import type { KafkaClient } from "../kafka/client.ts";
import { GatewayError, succeeded } from "../messages/errors.ts";
import { compareText } from "../messages/topic-partitions.ts";
import type { RequestOf, ResponseOf } from "../messages/types.ts";
import { checkName, checkRange, quoted } from "../messages/validation.ts";
import type { Handler } from "./handler.ts";
import { requireClusterAcl } from "./permissions.ts";

/** It has to fit a header, as Basic credentials. */
const MAX_PASSWORD_BYTES = 1000;
const MAX_ITERATIONS = 16_384;
const MECHANISMS: Record<RequestOf<"SetUser">["mechanism"], readonly ScramMechanism[]> = {
  SCRAM_MECHANISM_UNSPECIFIED: SCRAM_MECHANISMS,
  SCRAM_MECHANISM_SHA_256: [SCRAM_SHA_256],
  SCRAM_MECHANISM_SHA_512: [SCRAM_SHA_512],
};

export async function listUsers(client: KafkaClient): Promise<ResponseOf<"ListUsers">> {
  const reply = await client.request(DescribeUserScramCredentials, { users: null });
  const { results } = succeeded(reply, "Listing users");
  return {
    users: results
      .toSorted((a, b) => compareText(a.user, b.user))
      .map(({ user, credentialInfos }) => ({
        name: user,
        credentials: credentialInfos.map(({ mechanism, iterations }) => ({
          mechanism: mechanism === SCRAM_SHA_256.type ? "SCRAM_MECHANISM_SHA_256" : "SCRAM_MECHANISM_SHA_512",
          iterations,
        })),
      })),
  };
}

/** Kafka takes one change for each user in a request, so each mechanism has its own. */
export const setUser: Handler<"SetUser"> = async (client, request) => {
  const name = checkName(request.name, "name");
  const password = checkName(request.password, "password", MAX_PASSWORD_BYTES);
  const iterations = checkRange(
    request.iterations || MIN_ITERATIONS,
    "iterations",
    MIN_ITERATIONS,
    MAX_ITERATIONS,
  );
  // Hashing is costly, so a caller with no right must not get that far.
  await requireClusterAcl(client, "OPERATION_ALTER");
  for (const mechanism of MECHANISMS[request.mechanism]) {
    const salt = saltFrom(client.host.random.bytes(16));
    const saltedPassword = await saltPassword(mechanism, password, salt, iterations);
    const upsertions = [{ name, mechanism: mechanism.type, iterations, salt, saltedPassword }];
    const { results } = await client.request(AlterUserScramCredentials, { upsertions });
    succeeded(results[0], `User ${quoted(name)}`, "name");
  }
  return {};
};

export const deleteUser: Handler<"DeleteUser"> = async (client, request) => {
  const name = checkName(request.name, "name");
  const subject = `User ${quoted(name)}`;
  const reply = await client.request(DescribeUserScramCredentials, { users: [{ name }] });
  const { results } = succeeded(reply, subject);
  const stored = succeeded(results[0], subject, "name").credentialInfos.map(({ mechanism }) => mechanism);
  const toDelete = MECHANISMS[request.mechanism].filter(({ type }) => stored.includes(type));
  if (toDelete.length === 0)
    throw new GatewayError("NOT_FOUND", `${subject} has no password for that mechanism.`, {
      field: "mechanism",
    });
  for (const { type } of toDelete) {
    const deletions = [{ name, mechanism: type }];
    const response = await client.request(AlterUserScramCredentials, { deletions }, { once: true });
    succeeded(response.results[0], subject, "name");
  }
  return {};
};
