import { HANDLERS } from "@millrace/broker";
import { describe, expect, test } from "vitest";
import { compare, summarise } from "./compare.ts";
import { Conversation, versionsOf } from "./conversation.ts";
import { DIFFERENCES } from "./differences.ts";
import { ACLS } from "./scripts/acls.ts";
import { CONFIGS } from "./scripts/configs.ts";
import { FETCH } from "./scripts/fetch.ts";
import { ISOLATION } from "./scripts/isolation.ts";
import { METADATA } from "./scripts/metadata.ts";
import { PRODUCE } from "./scripts/produce.ts";
import { REPLICAS } from "./scripts/replicas.ts";
import { RIGHTS } from "./scripts/rights.ts";
import { TOPICS } from "./scripts/topics.ts";
import { USERS } from "./scripts/users.ts";
import { usePair } from "./servers.ts";

const compared = new Set();
const seenDifferences = new Set();

function isDeliberate({ text }) {
  const difference = DIFFERENCES.find(({ excuses }) => excuses.test(text));
  seenDifferences.add(difference);
  return difference !== undefined;
}

function suite(name, options, scripts) {
  describe(name, () => {
    const pair = usePair(options);
    test.for(Object.keys(scripts))("%s: the replies are Kafka's", async (title) => {
      const [theirs, ours] = [new Conversation(pair().kafka), new Conversation(pair().millrace)];
      await Promise.all([scripts[title](theirs), scripts[title](ours)]);
      for (const { api, version, step } of ours.answers) if (!step.startsWith("no rights")) compared.add(`${api.name} v${version}`);
      const unexplained = summarise(compare(theirs.answers, ours.answers).filter((one) => !isDeliberate(one)));
      (await import("node:fs")).appendFileSync("/tmp/compat-diff.txt", `## ${title} (${ours.answers.length})\n${unexplained.join("\n")}\n`); // DEBUG
      expect(ours.answers.length).toBeGreaterThan(0);
      expect(unexplained, "API | step | field | Kafka | Millrace | versions").toEqual([]);
    });
  });
}

suite("one broker", {}, { ...METADATA, ...PRODUCE, ...FETCH, ...TOPICS, ...CONFIGS, ...ISOLATION });
suite("two brokers", { brokers: 2 }, REPLICAS);
suite("with an authorizer", { secured: true }, { ...RIGHTS, ...ACLS, ...USERS });

describe("all the scripts together", () => {
  test("cover each version of each API that a broker advertises", () => {
    const advertised = HANDLERS.handlers.flatMap(({ api, versions }) => versionsOf({ ...api, versions }).map((version) => `${api.name} v${version}`));
    expect(advertised.filter((name) => !compared.has(name))).toEqual([]);
  });

  test("show each difference that is listed", () => {
    expect(DIFFERENCES.filter((one) => !seenDifferences.has(one)).map(({ request }) => request)).toEqual([]);
  });
});
