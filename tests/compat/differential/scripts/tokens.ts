import { createHmac } from "node:crypto";
import {
  type Api,
  CreateAcls,
  CreateDelegationToken,
  DeleteAcls,
  DescribeDelegationToken,
  ExpireDelegationToken,
  type Input,
  RenewDelegationToken,
} from "@millrace/protocol";
import { until } from "../../../harness/index.ts";
import { type RecordingClient, type Scripts, versionsOf } from "../recording-client.ts";
import { ANY_ACL, grant } from "./acls.ts";

const HOUR_MS = 3_600_000;
const user = (principalName: string): object => ({ principalType: "User", principalName });
const forBob = { ownerPrincipalType: "User", ownerPrincipalName: "bob", maxLifetimeMs: -1 };

interface Token {
  readonly tokenId?: string;
  readonly hmac: Buffer;
  readonly issueTimestamp: number;
  readonly tokens?: readonly Token[];
  readonly renewers?: readonly { principalName: string }[];
}

/** Ids and HMACs are each server's own, so what is compared is that the one is derived from the other. */
function comparable(value: object): object {
  const { tokenId, hmac, tokens, renewers, ...rest }: Token = Object(value);
  const inHours = ([name, field]: [string, unknown]): unknown[] =>
    /Timestamp/.test(name) && Number(field) > 0
      ? [name, `${Math.round((Number(field) - Date.now()) / HOUR_MS) + 0} h`]
      : [name, field];
  return {
    ...Object.fromEntries(Object.entries(rest).map(inHours)),
    ...(tokenId && {
      isDerived: createHmac("sha512", "known to both").update(tokenId).digest().equals(hmac),
    }),
    ...(renewers && { renewers: renewers.map(({ principalName }) => principalName).join() }),
    ...(tokens && { tokens: tokens.toSorted((a, b) => a.issueTimestamp - b.issueTimestamp).map(comparable) }),
  };
}

function as(recorder: RecordingClient, name: string | undefined) {
  return async <Request, Response extends object>(
    step: string,
    api: Api<Request, Response>,
    request: NoInfer<Input<Request>>,
    version = api.versions[1],
  ): Promise<Response> => {
    const reply = await recorder.via(name === undefined ? {} : { user: name }).call(api, request, version);
    recorder.note(`${name ?? "anonymous"}: ${step}`, api, version, comparable(reply));
    return reply;
  };
}

export const TOKENS: Scripts = {
  async "the life of a delegation token"(recorder) {
    const [alice, bob, carol] = [as(recorder, "alice"), as(recorder, "bob"), as(recorder, "carol")];
    for (const version of versionsOf(CreateDelegationToken)) {
      const other = Math.min(version, RenewDelegationToken.versions[1]);
      const { hmac } = await alice(
        "creating",
        CreateDelegationToken,
        { renewers: [user("bob")], maxLifetimeMs: 30 * HOUR_MS },
        version,
      );
      for (const ask of [alice, bob, carol]) {
        for (const owners of [null, [], [user("alice")], [user("bob")], [user("carol")]])
          await ask(`owners ${JSON.stringify(owners)}`, DescribeDelegationToken, { owners }, version);
        for (const hours of [2, 0, 99])
          await ask(`${hours} h`, RenewDelegationToken, { hmac, renewPeriodMs: hours * HOUR_MS }, other);
        for (const hours of [99, 3])
          await ask(
            `${hours} h`,
            ExpireDelegationToken,
            { hmac, expiryTimePeriodMs: hours * HOUR_MS },
            other,
          );
      }
      for (const step of ["removing", "removed"])
        await bob(step, ExpireDelegationToken, { hmac, expiryTimePeriodMs: -1 }, other);
      await alice("removed", RenewDelegationToken, { hmac }, other);
    }
    const { hmac, maxTimestampMs } = await alice("brief", CreateDelegationToken, { maxLifetimeMs: 1 });
    await until(() => Date.now() > maxTimestampMs + 1);
    await alice("expired", RenewDelegationToken, { hmac });
    for (const expiryTimePeriodMs of [HOUR_MS, -1])
      await alice(`expired, ${expiryTimePeriodMs}`, ExpireDelegationToken, { hmac, expiryTimePeriodMs });
  },

  async "who may have a delegation token"(recorder) {
    const [anonymous, alice, carol] = [as(recorder, undefined), as(recorder, "alice"), as(recorder, "carol")];
    await recorder.call(DeleteAcls, { filters: [ANY_ACL] });
    await anonymous("creating", CreateDelegationToken, {});
    await anonymous("describing", DescribeDelegationToken, { owners: null });
    await anonymous("renewing", RenewDelegationToken, {});
    await anonymous("expiring", ExpireDelegationToken, {});
    await alice("a group as renewer", CreateDelegationToken, {
      renewers: [{ principalType: "Group", principalName: "g" }],
    });
    await alice("for bob, with no right", CreateDelegationToken, forBob);
    await recorder.call(CreateAcls, {
      creations: [grant("USER", "CREATE_TOKENS", { resourceName: "User:bob" })],
    });
    const { hmac, tokenId } = await alice("for bob", CreateDelegationToken, forBob);
    await alice("as requester", DescribeDelegationToken, { owners: null });
    await alice("as requester", RenewDelegationToken, { hmac });
    await alice("as requester", ExpireDelegationToken, { hmac, expiryTimePeriodMs: HOUR_MS });
    for (const acl of [
      grant("DELEGATION_TOKEN", "DESCRIBE", { resourceName: tokenId }),
      grant("USER", "DESCRIBE_TOKENS", { resourceName: "User:bob" }),
      grant("USER", "DESCRIBE_TOKENS", { resourceName: "User:alice" }),
      grant("USER", "CREATE_TOKENS"),
    ]) {
      await recorder.call(DeleteAcls, { filters: [ANY_ACL] });
      await recorder.call(CreateAcls, { creations: [{ ...acl, principal: "User:carol" }] });
      await carol(`with operation ${acl.operation}`, DescribeDelegationToken, { owners: null });
    }
    await as(recorder, "bob")("as owner", ExpireDelegationToken, { hmac, expiryTimePeriodMs: -1 });
    await recorder.call(DeleteAcls, { filters: [ANY_ACL] });
  },
};
