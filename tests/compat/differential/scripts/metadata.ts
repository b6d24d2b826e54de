import {
  type Api,
  ApiVersions,
  CreateAcls,
  DeleteAcls,
  DescribeAcls,
  DescribeCluster,
  DescribeLogDirs,
  decodeResponseFrame,
  FindCoordinator,
  Metadata,
  Produce,
  SaslAuthenticate,
  SaslHandshake,
} from "@millrace/protocol";
import { lengthPrefixed, until } from "../../../harness/index.ts";
import { type Conversation, orClosed, type Scripts, versionsOf } from "../conversation.ts";
import { ANY_ACL, grant } from "./acls.ts";
import { batch, filledTopic, MISSING, newTopic, producing, UNKNOWN_ID } from "./requests.ts";

const VERSION_AT = 6;
const KEY_AT = 4;

/** Sends one altered frame, and notes the reply as the given version. */
async function sendAltered(
  talk: Conversation,
  step: string,
  api: Api,
  version: number,
  alter: (frame: Buffer) => Buffer,
): Promise<void> {
  const client = await talk.connect();
  client.socket.write(alter(client.frame(api, version, {})));
  const reply = client.nextFrame().then((frame) => decodeResponseFrame(api, version, frame).response);
  talk.note(step, api, version, await orClosed(reply));
  talk.note(`a call after ${step}`, DescribeCluster, 0, await orClosed(client.call(DescribeCluster, 0, {})));
  await client.close();
}

const withInt16 =
  (at: number, value: number) =>
  (frame: Buffer): Buffer => {
    frame.writeInt16BE(value, at);
    return frame;
  };

export const METADATA: Scripts = {
  async "metadata of named, unknown and all topics"(talk) {
    const { name, topicId } = await newTopic(talk, "described");
    const named = (...names: string[]): { name: string }[] => names.map((one) => ({ name: one }));
    await talk.probeEachVersion("a null list", Metadata, { topics: null }, 1);
    await talk.probeEachVersion("an empty list", Metadata, { topics: [] });
    await talk.probeEachVersion("named", Metadata, {
      topics: named(name, "__consumer_offsets"),
      includeTopicAuthorizedOperations: true,
      includeClusterAuthorizedOperations: true,
    });
    await talk.probeEachVersion("named twice", Metadata, { topics: named(name, name) });
    const illegal = named("", ".", "..", "a/b", "x".repeat(250));
    await talk.probeEachVersion("illegal names", Metadata, { topics: illegal });
    await talk.probeEachVersion(
      "unknown, not to be made",
      Metadata,
      {
        topics: [...named("missing"), ...illegal],
        allowAutoTopicCreation: false,
        includeTopicAuthorizedOperations: true,
      },
      4,
    );
    await talk.probeEachVersion(
      "by id",
      Metadata,
      {
        topics: [
          { name: null, topicId },
          { name: null, topicId: UNKNOWN_ID },
        ],
      },
      10,
    );
    await talk.probe("by id and by name", Metadata, {
      topics: [{ name: null, topicId }, { name: "barrier" }],
    });
    await talk.probe("neither id nor name", Metadata, { topics: [{ name: null }] });
  },

  async "making a topic by asking for it"(talk) {
    for (const version of [0, 4, 12]) {
      const request = { topics: [{ name: `automatic-${version}` }] };
      await talk.probe("a topic to be made", Metadata, request, version);
      await until(async () => (await talk.call(Metadata, request)).topics[0]?.errorCode === 0);
      await talk.probe("once made", Metadata, request, 9);
    }
  },

  async "describing the cluster, its coordinators and its folders"(talk) {
    await talk.probeEachVersion("plain", DescribeCluster, {});
    await talk.probeEachVersion("with rights", DescribeCluster, { includeClusterAuthorizedOperations: true });
    for (const endpointType of [0, 2, 9])
      await talk.probe(`endpoint type ${endpointType}`, DescribeCluster, { endpointType });
    for (const keyType of [0, 1, 9]) {
      for (const key of ["some", ""])
        await talk.probeEachVersion(`"${key}" of type ${keyType}`, FindCoordinator, {
          key,
          keyType,
          coordinatorKeys: [key, "other", key],
        });
    }
    await talk.probe("no keys", FindCoordinator, {});
    const { name } = await filledTopic(talk, "sized");
    await talk.probeEachVersion("named", DescribeLogDirs, {
      topics: [
        { topic: name, partitions: [0, 1, 9] },
        { topic: "missing", partitions: [0] },
      ],
    });
    await talk.probeEachVersion("none", DescribeLogDirs, { topics: [] });
  },

  async "opening a connection, and breaking its rules"(talk) {
    await talk.probeEachVersion("plain", ApiVersions, {
      clientSoftwareName: "app",
      clientSoftwareVersion: "1.0",
    });
    await talk.probeEachVersion(
      "an illegal client name",
      ApiVersions,
      { clientSoftwareName: "a b!", clientSoftwareVersion: "1" },
      3,
    );
    await sendAltered(talk, "an unknown version", ApiVersions, 0, (frame) =>
      lengthPrefixed(Buffer.concat([withInt16(VERSION_AT, 99)(frame).subarray(4), Buffer.alloc(4)])),
    );
    await sendAltered(talk, "an unknown version", Metadata, 12, withInt16(VERSION_AT, 99));
    await sendAltered(talk, "an unknown API", Metadata, 12, withInt16(KEY_AT, 999));
    await sendAltered(talk, "bytes left over", Metadata, 12, (frame) =>
      lengthPrefixed(Buffer.concat([frame.subarray(4), Buffer.alloc(3)])),
    );
    await sendAltered(talk, "a short body", Metadata, 4, (frame) => lengthPrefixed(frame.subarray(4, -3)));
    await sendAltered(talk, "a false count", Metadata, 1, (frame) =>
      withInt16(frame.length - 4, 0x7fff)(frame),
    );
    await sendAltered(talk, "a negative length", Metadata, 1, withInt16(0, -1));
    await sendAltered(talk, "a length of 2 GiB", Metadata, 1, withInt16(0, 0x7fff));

    for (const topic of [await newTopic(talk, "unanswered"), MISSING]) {
      const client = await talk.connect();
      client.send(Produce, 11, producing(topic, batch(1), { acks: 0 }));
      talk.note(
        `after acks=0 to ${topic.name}`,
        DescribeCluster,
        0,
        await orClosed(client.call(DescribeCluster, 0, {})),
      );
      await client.close();
    }
  },

  async "security calls with security off"(talk) {
    await talk.probeEachVersion("on a plain listener", SaslHandshake, { mechanism: "PLAIN" });
    await talk.probeEachVersion("on a plain listener", SaslAuthenticate, {});
    for (const version of versionsOf(DescribeAcls)) {
      await talk.probe("no authorizer", DescribeAcls, ANY_ACL, version);
      await talk.probe("no authorizer", CreateAcls, { creations: [grant("TOPIC", "READ")] }, version);
      await talk.probe("no authorizer", DeleteAcls, { filters: [ANY_ACL] }, version);
    }
  },
};
