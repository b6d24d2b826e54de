import { HANDLERS } from "@millrace/broker";
import { describe, expect, test } from "vitest";
import { compare, summarise } from "./compare.ts";
import { DIFFERENCES } from "./differences.ts";
import { RecordingClient, versionsOf } from "./recording-client.ts";
import { ACLS } from "./scripts/acls.ts";
import { CLUSTER } from "./scripts/cluster.ts";
import { CONFIGS } from "./scripts/configs.ts";
import { CONSUMER_GROUPS } from "./scripts/consumer-groups.ts";
import { FETCH } from "./scripts/fetch.ts";
import { FOLLOWER_READS } from "./scripts/follower-reads.ts";
import { GROUPS } from "./scripts/groups.ts";
import { ISOLATION } from "./scripts/isolation.ts";
import { LIVE_CONFIGS } from "./scripts/live-configs.ts";
import { LOG_DIRS } from "./scripts/log-dirs.ts";
import { METADATA } from "./scripts/metadata.ts";
import { PRODUCE } from "./scripts/produce.ts";
import { QUOTAS } from "./scripts/quotas.ts";
import { REPLICAS } from "./scripts/replicas.ts";
import { RIGHTS } from "./scripts/rights.ts";
import { SHARE_GROUPS } from "./scripts/share-groups.ts";
import { TOKENS } from "./scripts/tokens.ts";
import { TOPICS } from "./scripts/topics.ts";
import { TRANSACTIONS } from "./scripts/transactions.ts";
import { TRANSACTIONS_V2 } from "./scripts/transactions-v2.ts";
import { USERS } from "./scripts/users.ts";
import { usePair } from "./servers.ts";

/** A refusal for want of rights says too little about a version to count. */
const compared = new Set();
const excuses = Object.values(DIFFERENCES)
  .flat()
  .flatMap((difference) => difference.excuses);
const usedExcuses = new Set();

function isDeliberate({ text }) {
  const excuse = excuses.find((pattern) => pattern.test(text));
  usedExcuses.add(excuse);
  return excuse !== undefined;
}

function suite(name, options, scripts) {
  describe(name, () => {
    const pair = usePair(options);
    test.for(Object.keys(scripts))("%s: the replies are Kafka's", async (title) => {
      const [theirs, ours] = [new RecordingClient(pair().kafka), new RecordingClient(pair().millrace)];
      await Promise.all([scripts[title](theirs), scripts[title](ours)]);
      for (const { api, version, step } of ours.answers)
        if (!step.startsWith("no rights")) compared.add(`${api.name} v${version}`);
      const unexplained = summarise(
        compare(theirs.answers, ours.answers).filter((one) => !isDeliberate(one)),
      );
      expect(ours.answers.length).toBeGreaterThan(0);
      expect(unexplained, "API | step | field | Kafka | Millrace | versions").toEqual([]);
    });
  });
}

suite(
  "one broker",
  {},
  {
    ...METADATA,
    ...CLUSTER,
    ...PRODUCE,
    ...FETCH,
    ...TOPICS,
    ...CONFIGS,
    ...LIVE_CONFIGS,
    ...GROUPS,
    ...CONSUMER_GROUPS,
    ...TRANSACTIONS,
    ...TRANSACTIONS_V2,
    ...ISOLATION,
  },
);
// On a cluster of their own, since they add an internal topic that other scripts would list.
suite("share groups", {}, SHARE_GROUPS);
suite(
  "two brokers",
  { brokers: 2, rackAware: true, twoDisks: true },
  { ...FOLLOWER_READS, ...LOG_DIRS, ...REPLICAS },
);
// USERS is last, since it stores other passwords for users whom the earlier scripts log in as.
suite("with an authorizer", { secured: true }, { ...RIGHTS, ...ACLS, ...QUOTAS, ...TOKENS, ...USERS });

describe("all the scripts together", () => {
  test("cover each version of each API that a broker advertises", () => {
    const advertised = HANDLERS.handlers.flatMap(({ api, versions }) =>
      versionsOf({ ...api, versions }).map((version) => `${api.name} v${version}`),
    );
    expect(advertised.filter((name) => !compared.has(name))).toEqual([]);
  });

  test("show each difference that is listed", () => {
    expect(excuses.filter((excuse) => !usedExcuses.has(excuse))).toEqual([]);
  });
});
