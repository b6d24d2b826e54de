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
import { type Conversation, orClosed, type Scripts, versionsOf } from "../conversation.ts";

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
  talk: Conversation,
  script: (client: WireClient) => Promise<unknown>,
  step: string,
): Promise<void> {
  const client = await WireClient.connect(talk.server.loginAddress ?? "");
  await script(client);
  talk.note(`after ${step}`, DescribeCluster, 0, await orClosed(client.call(DescribeCluster, 0, {})));
  await client.close();
}

export const USERS: Scripts = {
  async "setting and finding quotas"(talk) {
    for (const version of versionsOf(AlterClientQuotas)) {
      const entries = (remove: boolean): object[] =>
        ENTITIES.map((entity, index) => ({
          entity: entityOf(entity),
          ops: [
            { key: "producer_byte_rate", value: 1e9 + index, remove },
            { key: "request_percentage", value: 9000.5, remove },
          ],
        }));
      await talk.probe(
        "validating",
        AlterClientQuotas,
        { entries: entries(false), validateOnly: true },
        version,
      );
      await talk.probe("only validated", DescribeClientQuotas, {}, version);
      await talk.probe("setting", AlterClientQuotas, { entries: entries(false) }, version);
      for (const filter of FILTERS) {
        const components = filter.map(([entityType, matchType, match]) => ({ entityType, matchType, match }));
        for (const strict of [false, true])
          await talk.probe(
            `${filter.join(" and ")}${strict ? ", strict" : ""}`,
            DescribeClientQuotas,
            { components, strict },
            version,
          );
      }
      for (const step of ["removing", "removing again"])
        await talk.probe(step, AlterClientQuotas, { entries: entries(true) }, version);
      await talk.probe("removed", DescribeClientQuotas, {}, version);
    }
  },

  async "a wrong quota"(talk) {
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
      await talk.probe(step, AlterClientQuotas, { entries, validateOnly: true });
  },

  async "managing SCRAM credentials"(talk) {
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
      await talk.probe(step, AlterUserScramCredentials, request);
      await talk.probe(`after ${step}`, DescribeUserScramCredentials, { users: null });
    }
    await talk.call(AlterClientQuotas, {
      entries: [{ entity: entityOf({ user: "carol" }), ops: [{ key: "SCRAM-SHA-512", remove: true }] }],
    });
    await talk.probe("after removing a quota named as a mechanism", DescribeUserScramCredentials, {
      users: null,
    });
    for (const names of [[], ["carol", "nobody", ""], ["carol", "carol"]])
      await talk.probe(`[${names}]`, DescribeUserScramCredentials, {
        users: names.map((name) => ({ name })),
      });
    await talk.probe("both mechanisms at once", AlterUserScramCredentials, {
      upsertions: [credential("both"), credential("both", sha512)],
    });
    await talk.probe("a short salted password", AlterUserScramCredentials, {
      upsertions: [credential("short", { saltedPassword: Buffer.alloc(3) })],
    });
  },

  async "logging in"(talk) {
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
          talk,
          async (client) => {
            talk.note("PLAIN", SaslHandshake, 1, await client.call(SaslHandshake, 1, { mechanism: "PLAIN" }));
            talk.note(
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
        talk,
        async (client) => {
          talk.note("PLAIN", SaslHandshake, 0, await client.call(SaslHandshake, 0, { mechanism: "PLAIN" }));
          client.socket.write(lengthPrefixed(authBytes));
          talk.note(`a bare token: ${step}`, SaslHandshake, 0, await orClosed(client.nextFrame()));
        },
        `a bare token: ${step}`,
      );
    }
    for (const version of versionsOf(SaslHandshake)) {
      await onLoginListener(
        talk,
        async (client) =>
          talk.note(
            "an unknown mechanism",
            SaslHandshake,
            version,
            await client.call(SaslHandshake, version, { mechanism: "ROT13" }),
          ),
        "an unknown mechanism",
      );
    }
    await onLoginListener(talk, async () => {}, "no login");
    await onLoginListener(
      talk,
      async (client) =>
        talk.note(
          "with no handshake",
          SaslAuthenticate,
          2,
          await orClosed(client.call(SaslAuthenticate, 2, {})),
        ),
      "no handshake",
    );
    await talk.via({ user: "alice" }).probe("when logged in", SaslAuthenticate, {});
  },
};
