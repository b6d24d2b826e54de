import { ClusterImage } from "@millrace/metadata";
import { parseSettings } from "@millrace/runtime";
import { testHost } from "@millrace/runtime/testing";
import { createCallers, INTERNAL_CALLER, Operation, ResourceType } from "@millrace/security";
import { changeImage } from "@millrace/security/testing";
import fc from "fast-check";
import { expect, test } from "vitest";
import { compileJava, runJava } from "../../harness/java/index.ts";

const { TOPIC, GROUP, CLUSTER } = ResourceType;
const ASKED = ["READ", "WRITE", "DESCRIBE", "DESCRIBE_CONFIGS"].map((name) => Operation[name]);

const arbitraryAcl = fc.record({
  resourceName: fc.constantFrom("*", "a", "ab", "abc", "b"),
  patternType: fc.constantFrom(3, 4),
  principal: fc.constantFrom("User:alice", "User:*", "User:bob"),
  host: fc.constantFrom("*", "*", "127.0.0.1", "127.0.0.2"),
  operation: fc.constantFrom(...ASKED, Operation.ALL, Operation.ALTER, Operation.ALTER_CONFIGS),
  permissionType: fc.constantFrom(2, 3, 3),
});

async function ask(script, questions) {
  const program = await compileJava(new URL("Decide.java", import.meta.url));
  const answers = (await runJava(program, [], { input: `${script.join("\n")}\n` })).stdout.trim().split("\n");
  expect(answers).toHaveLength(questions.length);
  return questions.filter(({ ours }, i) => String(ours) !== answers[i]);
}

test("random sets of ACLs get the answers of Kafka's authorizer", async () => {
  const script = [];
  const questions = [];
  for (const [isOpen, acls] of fc.sample(
    fc.tuple(fc.boolean(), fc.uniqueArray(arbitraryAcl, { selector: JSON.stringify })),
    { seed: 1, numRuns: 500 },
  )) {
    const image = changeImage(new ClusterImage(), {
      addedAcls: acls.map((acl) => ({ ...acl, resourceType: TOPIC })),
    });
    const settings = parseSettings({
      "authorizer.class.name": "acl",
      "allow.everyone.if.no.acl.found": isOpen,
    });
    const callers = await createCallers({ host: testHost(), settings, image });
    const alice = callers.of({ principal: "User:alice", clientAddress: "127.0.0.1", clientId: "c" });
    const asked = ASKED.flatMap((operation) =>
      ["a", "ab", "abcd", "c"].map((name) => [
        `may ${operation} ${name}`,
        alice.mayWithoutAudit(operation, TOPIC, name),
      ]),
    );
    asked.push([`any ${Operation.WRITE}`, alice.mayOnAny(Operation.WRITE, TOPIC)]);
    const lines = acls.map((acl) => `acl ${Object.values(acl).join(" ")}`);
    script.push(`new ${isOpen}`, ...lines, ...asked.map(([line]) => line));
    questions.push(...asked.map(([line, ours]) => ({ isOpen, acls: lines.join(", "), line, ours })));
  }
  expect((await ask(script, questions)).slice(0, 5)).toEqual([]);
});

test("topics, groups and the cluster report the operations that Kafka does", async () => {
  const questions = [TOPIC, GROUP, CLUSTER].map((type) => ({
    type,
    ours: INTERNAL_CALLER.authorizedOperations(type, "x"),
  }));
  expect(
    await ask(
      questions.map(({ type }) => `operations ${type}`),
      questions,
    ),
  ).toEqual([]);
});
