import { ClusterImage } from "@millrace/metadata";
import { ErrorCode } from "@millrace/protocol";
import { expect, test } from "vitest";
import { describeScramCredentials, planAlterScramCredentials, SCRAM_SHA_256 } from "../index.ts";
import { changeImage, storePassword } from "../testing.ts";

const upsertion = {
  name: "a/b",
  mechanism: 1,
  iterations: 4096,
  salt: Buffer.of(1),
  saltedPassword: Buffer.alloc(32),
};

test("a credential is stored in Kafka's form beside the user's quotas, and described without its keys", async () => {
  const image = changeImage(new ClusterImage(), {
    configs: [{ type: "users", name: "a%2Fb", values: { producer_byte_rate: "5" } }],
  });
  await storePassword(image, SCRAM_SHA_256, "a/b", "secret");
  expect(image.config("users", "a%2Fb")).toEqual({
    producer_byte_rate: "5",
    "SCRAM-SHA-256": expect.stringMatching(/^salt=\S+,stored_key=\S{44},server_key=\S{44},iterations=4096$/),
  });
  expect(describeScramCredentials(image, { users: null }).results).toEqual([
    { user: "a/b", errorCode: 0, errorMessage: null, credentialInfos: [{ mechanism: 1, iterations: 4096 }] },
  ]);
  const { results } = describeScramCredentials(image, { users: ["x", "y", "y"].map((name) => ({ name })) });
  expect(results.map(({ errorCode }) => errorCode)).toEqual([
    ErrorCode.RESOURCE_NOT_FOUND,
    ErrorCode.DUPLICATE_RESOURCE,
  ]);
  const { configs } = planAlterScramCredentials(image, {
    deletions: [{ name: "a/b", mechanism: 1 }],
    upsertions: [],
  });
  expect(configs[0].values).toEqual({ producer_byte_rate: "5" });
});

test.each([
  [[], { name: "" }, "UNACCEPTABLE_CREDENTIAL"],
  [[], { iterations: 4095 }, "UNACCEPTABLE_CREDENTIAL"],
  [[], { saltedPassword: Buffer.alloc(3) }, "UNACCEPTABLE_CREDENTIAL"],
  [[], { mechanism: 0 }, "UNSUPPORTED_SASL_MECHANISM"],
  [[{ name: "a/b", mechanism: 1 }], {}, "DUPLICATE_RESOURCE"],
  [[{ name: "a/b", mechanism: 2 }], {}, "RESOURCE_NOT_FOUND"],
])("a bad change leaves its user untouched (%#)", (deletions, fault, error) => {
  const plan = planAlterScramCredentials(new ClusterImage(), {
    deletions,
    upsertions: [{ ...upsertion, ...fault }],
  });
  expect(plan).toMatchObject({ configs: [], response: { results: [{ errorCode: ErrorCode[error] }] } });
});
