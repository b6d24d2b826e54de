import type { ConfigValues } from "@millrace/metadata";
import { ZnodeJson } from "./znode-json.ts";

export const TOKENS_PATH = "/delegation_token/tokens";

/** Kafka's. Before version 3 a token has no requester, which is then its owner. */
const TOKEN_VERSION = 3;

export function encodeToken(tokenId: string, values: ConfigValues): string {
  const { owner, tokenRequester, renewers = "" } = values;
  return JSON.stringify({
    version: TOKEN_VERSION,
    owner,
    tokenRequester,
    renewers: renewers === "" ? [] : renewers.split(","),
    issueTimestamp: Number(values.issueTimestamp),
    maxTimestamp: Number(values.maxTimestamp),
    expiryTimestamp: Number(values.expiryTimestamp),
    tokenId,
  });
}

export function decodeToken(path: string, data: string): ConfigValues {
  const json = new ZnodeJson(path, data, TOKEN_VERSION);
  // Kafka writes Long.MAX_VALUE for a token that never ends.
  const time = (name: string): string => {
    const value = json.value(name);
    if (typeof value !== "number") throw json.malformed(name);
    return String(Math.min(value, Number.MAX_SAFE_INTEGER));
  };
  const owner = json.string("owner");
  return {
    owner,
    tokenRequester: json.string("tokenRequester", owner),
    renewers: json.strings("renewers").join(","),
    issueTimestamp: time("issueTimestamp"),
    maxTimestamp: time("maxTimestamp"),
    expiryTimestamp: time("expiryTimestamp"),
  };
}
