import {
  AlterClientQuotas,
  AlterUserScramCredentials,
  DescribeClientQuotas,
  DescribeCluster,
  DescribeUserScramCredentials,
  SaslAuthenticate,
  SaslHandshake,
} from "@millrace/protocol";
import { lengthPrefixed, WireClient } from "../../../harness/index.ts";
import { orClosed, type RecordingClient, type Scripts, versionsOf } from "../recording-client.ts";

const [EXACT, DEFAULT, ANY] = [0, 1, 2];
type Entity = Record<string, string | null>;

const entityOf = (parts: Entity): object[] =>
  Object.entries(parts).map(([entityType, entityName]) => ({ entityType, entityName }));
const ENTITIES: Entity[] = [
  { user: "bob" },
  { user: null },
  { "client-id": "a/b c*" },
  { "client-id": null },
  { user: "bob", "client-id": "etl" },
  { user: "bob", "client-id": null },
  { user: null, "client-id": "etl" },
  { user: null, "client-id": null },
];
const FILTERS: [string, number, string | null][][] = [
  [],
  [["user", EXACT, "bob"]],
  [["user", DEFAULT, null]],
  [["user", ANY, null]],
  [["client-id", ANY, null]],
  [["client-id", EXACT, "a/b c*"]],
  [
    ["user", EXACT, "bob"],
    ["client-id", DEFAULT, null],
  ],
  [
    ["user", ANY, null],
    ["client-id", ANY, null],
  ],
  [["user", EXACT, "nobody"]],
  [["user", EXACT, null]],
  [["user", DEFAULT, "bob"]],
  [["user", ANY, "bob"]],
  [["user", 9, null]],
  [["planet", ANY, null]],
  [["", ANY, null]],
  [
    ["user", ANY, null],
    ["user", ANY, null],
  ],
  [["ip", ANY, null]],
  [
    ["ip", ANY, null],
    ["user", ANY, null],
  ],
];

const credential = (name: string, more: object = {}): object => ({
  name,
  mechanism: 1,
  iterations: 4096,
  salt: Buffer.from("salt"),
  saltedPassword: Buffer.alloc(32, 1),
  ...more,
});

async function onLoginListener(
  recorder: RecordingClient,
  script: (client: WireClient) => Promise<unknown>,
  step: string,
): Promise<void> {
  const client = await WireClient.connect(recorder.server.loginAddress ?? "");
  await script(client);
  recorder.note(`after ${step}`, DescribeCluster, 0, await orClosed(client.call(DescribeCluster, 0, {})));
  await client.close();
}

export const USERS: Scripts = {
  async "setting and finding quotas"(recorder) {
    for (const version of versionsOf(AlterClientQuotas)) {
      const entries = (remove: boolean): object[] =>
        ENTITIES.map((entity, index) => ({
          entity: entityOf(entity),
          ops: [
            { key: "producer_byte_rate", value: 1e9 + index, remove },
            { key: "request_percentage", value: 9000.5, remove },
          ],
        }));
      await recorder.probe(
        "validating",
        AlterClientQuotas,
        { entries: entries(false), validateOnly: true },
        version,
      );
      await recorder.probe("only validated", DescribeClientQuotas, {}, version);
      await recorder.probe("setting", AlterClientQuotas, { entries: entries(false) }, version);
      for (const filter of FILTERS) {
        const components = filter.map(([entityType, matchType, match]) => ({ entityType, matchType, match }));
        for (const strict of [false, true])
          await recorder.probe(
            `${filter.join(" and ")}${strict ? ", strict" : ""}`,
            DescribeClientQuotas,
            { components, strict },
            version,
          );
      }
      for (const step of ["removing", "removing again"])
        await recorder.probe(step, AlterClientQuotas, { entries: entries(true) }, version);
      await recorder.probe("removed", DescribeClientQuotas, {}, version);
    }
  },

  async "a wrong quota"(recorder) {
    const [bob, rate] = [entityOf({ user: "bob" }), { key: "consumer_byte_rate", value: 5 }];
    const cases = {
      ...Object.fromEntries(
        [0, -1, 1.5, 1e19, Number.NaN].map((value) => [
          `a rate of ${value}`,
          [{ entity: bob, ops: [{ ...rate, value }] }],
        ]),
      ),
      ...Object.fromEntries(
        ["nonsense", "connection_creation_rate", "controller_mutation_rate"].map((key) => [
          key,
          [{ entity: bob, ops: [{ ...rate, key }] }],
        ]),
      ),
      "removing an unknown key": [{ entity: bob, ops: [{ key: "nonsense", remove: true }] }],
      "a key twice": [{ entity: bob, ops: [rate, rate] }],
      "an entity twice": [
        { entity: bob, ops: [rate] },
        { entity: bob, ops: [rate] },
      ],
      "a type twice": [{ entity: [...bob, ...bob], ops: [rate] }],
      "no entity": [{ ops: [rate] }],
      "no change": [{ entity: bob }],
      "an unknown type": [{ entity: entityOf({ planet: "x" }), ops: [rate] }],
      "an empty name": [{ entity: entityOf({ user: "" }), ops: [rate] }],
      "an address": [
        { entity: entityOf({ ip: "127.0.0.2" }), ops: [{ key: "connection_creation_rate", value: 5 }] },
      ],
    };
    for (const [step, entries] of Object.entries(cases))
      await recorder.probe(step, AlterClientQuotas, { entries, validateOnly: true });
  },

  async "managing SCRAM credentials"(recorder) {
    const sha512 = { mechanism: 2, saltedPassword: Buffer.alloc(64, 1) };
    const cases = {
      new: { upsertions: [credential("carol"), credential("d/e f=,")] },
      "a second mechanism": { upsertions: [credential("carol", sha512)] },
      replacing: { upsertions: [credential("carol", { iterations: 8192 })] },
      "wrong ones": {
        upsertions: [
          credential(""),
          credential("few", { iterations: 4095 }),
          credential("many", { iterations: 16_385 }),
          credential("unknown", { mechanism: 0 }),
          credential("ninth", { mechanism: 9 }),
        ],
      },
      twice: { upsertions: [credential("twice"), credential("twice")] },
      "set and deleted": { upsertions: [credential("carol")], deletions: [credential("carol")] },
      "wrong deletions": {
        deletions: [
          credential("nobody"),
          credential(""),
          credential("carol", { mechanism: 0 }),
          credential("d/e f=,", sha512),
        ],
      },
      deleting: { deletions: [credential("carol"), credential("d/e f=,")] },
      nothing: {},
    };
    for (const [step, request] of Object.entries(cases)) {
      await recorder.probe(step, AlterUserScramCredentials, request);
      await recorder.probe(`after ${step}`, DescribeUserScramCredentials, { users: null });
    }
    await recorder.call(AlterClientQuotas, {
      entries: [{ entity: entityOf({ user: "carol" }), ops: [{ key: "SCRAM-SHA-512", remove: true }] }],
    });
    await recorder.probe("after removing a quota named as a mechanism", DescribeUserScramCredentials, {
      users: null,
    });
    for (const names of [[], ["carol", "nobody", ""], ["carol", "carol"]])
      await recorder.probe(`[${names}]`, DescribeUserScramCredentials, {
        users: names.map((name) => ({ name })),
      });
    await recorder.probe("both mechanisms at once", AlterUserScramCredentials, {
      upsertions: [credential("both"), credential("both", sha512)],
    });
    await recorder.probe("a short salted password", AlterUserScramCredentials, {
      upsertions: [credential("short", { saltedPassword: Buffer.alloc(3) })],
    });
  },

  async "logging in"(recorder) {
    const tokens = {
      right: "\0alice\0alice",
      "a wrong password": "\0alice\0guess",
      "an unknown user": "\0eve\0eve",
      "acting for another": "bob\0alice\0alice",
      malformed: "alice",
    };
    for (const [step, token] of Object.entries(tokens)) {
      const authBytes = Buffer.from(token);
      for (const version of versionsOf(SaslAuthenticate)) {
        await onLoginListener(
          recorder,
          async (client) => {
            recorder.note(
              "PLAIN",
              SaslHandshake,
              1,
              await client.call(SaslHandshake, 1, { mechanism: "PLAIN" }),
            );
            recorder.note(
              step,
              SaslAuthenticate,
              version,
              await orClosed(client.call(SaslAuthenticate, version, { authBytes })),
            );
          },
          step,
        );
      }
      await onLoginListener(
        recorder,
        async (client) => {
          recorder.note(
            "PLAIN",
            SaslHandshake,
            0,
            await client.call(SaslHandshake, 0, { mechanism: "PLAIN" }),
          );
          client.socket.write(lengthPrefixed(authBytes));
          recorder.note(`a bare token: ${step}`, SaslHandshake, 0, await orClosed(client.nextFrame()));
        },
        `a bare token: ${step}`,
      );
    }
    for (const version of versionsOf(SaslHandshake)) {
      await onLoginListener(
        recorder,
        async (client) =>
          recorder.note(
            "an unknown mechanism",
            SaslHandshake,
            version,
            await client.call(SaslHandshake, version, { mechanism: "ROT13" }),
          ),
        "an unknown mechanism",
      );
    }
    await onLoginListener(recorder, async () => {}, "no login");
    await onLoginListener(
      recorder,
      async (client) =>
        recorder.note(
          "with no handshake",
          SaslAuthenticate,
          2,
          await orClosed(client.call(SaslAuthenticate, 2, {})),
        ),
      "no handshake",
    );
    await recorder.via({ user: "alice" }).probe("when logged in", SaslAuthenticate, {});
  },
};
