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
import { checkName, checkRange, quoted } from "../checks.ts";
import { GatewayError, succeeded } from "../failure.ts";
import type { Answer, Asked } from "../messages.ts";
import { compareText } from "../partitions.ts";
import type { Session } from "../session.ts";
import { requireOnCluster } from "./rights.ts";

/** It has to fit a header, as Basic credentials. */
const MAX_PASSWORD_BYTES = 1000;
const MAX_ITERATIONS = 16_384;
const MECHANISMS: Record<Asked<"SetUser">["mechanism"], readonly ScramMechanism[]> = {
  SCRAM_MECHANISM_UNSPECIFIED: SCRAM_MECHANISMS,
  SCRAM_MECHANISM_SHA_256: [SCRAM_SHA_256],
  SCRAM_MECHANISM_SHA_512: [SCRAM_SHA_512],
};

export async function listUsers(session: Session): Promise<Answer<"ListUsers">> {
  const { results } = succeeded(
    await session.ask(DescribeUserScramCredentials, { users: null }),
    "Listing users",
  );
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
export async function setUser(session: Session, request: Asked<"SetUser">): Promise<Answer<"SetUser">> {
  const name = checkName(request.name, "name");
  const password = checkName(request.password, "password", MAX_PASSWORD_BYTES);
  const iterations = checkRange(
    request.iterations || MIN_ITERATIONS,
    "iterations",
    MIN_ITERATIONS,
    MAX_ITERATIONS,
  );
  // Hashing is costly, so a caller with no right must not get that far.
  await requireOnCluster(session, "OPERATION_ALTER");
  for (const mechanism of MECHANISMS[request.mechanism]) {
    const salt = saltFrom(session.core.host.random.bytes(16));
    const saltedPassword = await saltPassword(mechanism, password, salt, iterations);
    const upsertions = [{ name, mechanism: mechanism.type, iterations, salt, saltedPassword }];
    succeeded(
      (await session.ask(AlterUserScramCredentials, { upsertions })).results[0],
      `User ${quoted(name)}`,
      "name",
    );
  }
  return {};
}

export async function deleteUser(
  session: Session,
  request: Asked<"DeleteUser">,
): Promise<Answer<"DeleteUser">> {
  const name = checkName(request.name, "name");
  const subject = `User ${quoted(name)}`;
  const { results } = succeeded(
    await session.ask(DescribeUserScramCredentials, { users: [{ name }] }),
    subject,
  );
  const stored = succeeded(results[0], subject, "name").credentialInfos.map(({ mechanism }) => mechanism);
  const doomed = MECHANISMS[request.mechanism].filter(({ type }) => stored.includes(type));
  if (doomed.length === 0)
    throw new GatewayError("NOT_FOUND", `${subject} has no password for that mechanism.`, {
      field: "mechanism",
    });
  for (const { type } of doomed) {
    const response = await session.ask(
      AlterUserScramCredentials,
      { deletions: [{ name, mechanism: type }] },
      { once: true },
    );
    succeeded(response.results[0], subject, "name");
  }
  return {};
}
