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
import { orClosed, type RecordingClient, type Scripts, versionsOf } from "../recording-client.ts";
import { ANY_ACL, grant } from "./acls.ts";
import { batch, filledTopic, MISSING, newTopic, producing, UNKNOWN_ID } from "./requests.ts";

const VERSION_AT = 6;
const KEY_AT = 4;

/** Sends one altered frame, and notes the reply as the given version. */
async function sendAltered(
  recorder: RecordingClient,
  step: string,
  api: Api,
  version: number,
  alter: (frame: Buffer) => Buffer,
): Promise<void> {
  const client = await recorder.connect();
  client.socket.write(alter(client.frame(api, version, {})));
  const reply = client.nextFrame().then((frame) => decodeResponseFrame(api, version, frame).response);
  recorder.note(step, api, version, await orClosed(reply));
  recorder.note(
    `a call after ${step}`,
    DescribeCluster,
    0,
    await orClosed(client.call(DescribeCluster, 0, {})),
  );
  await client.close();
}

const withInt16 =
  (at: number, value: number) =>
  (frame: Buffer): Buffer => {
    frame.writeInt16BE(value, at);
    return frame;
  };

export const METADATA: Scripts = {
  async "metadata of named, unknown and all topics"(recorder) {
    const { name, topicId } = await newTopic(recorder, "described");
    const named = (...names: string[]): { name: string }[] => names.map((one) => ({ name: one }));
    await recorder.probeEachVersion("a null list", Metadata, { topics: null }, 1);
    await recorder.probeEachVersion("an empty list", Metadata, { topics: [] });
    await recorder.probeEachVersion("named", Metadata, {
      topics: named(name, "__consumer_offsets"),
      includeTopicAuthorizedOperations: true,
      includeClusterAuthorizedOperations: true,
    });
    await recorder.probeEachVersion("named twice", Metadata, { topics: named(name, name) });
    const illegal = named("", ".", "..", "a/b", "x".repeat(250));
    await recorder.probeEachVersion("illegal names", Metadata, { topics: illegal });
    await recorder.probeEachVersion(
      "unknown, not to be made",
      Metadata,
      {
        topics: [...named("missing"), ...illegal],
        allowAutoTopicCreation: false,
        includeTopicAuthorizedOperations: true,
      },
      4,
    );
    await recorder.probeEachVersion(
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
    await recorder.probe("by id and by name", Metadata, {
      topics: [{ name: null, topicId }, { name: "barrier" }],
    });
    await recorder.probe("neither id nor name", Metadata, { topics: [{ name: null }] });
  },

  async "making a topic by asking for it"(recorder) {
    for (const version of [0, 4, 12]) {
      const request = { topics: [{ name: `automatic-${version}` }] };
      await recorder.probe("a topic to be made", Metadata, request, version);
      await until(async () => (await recorder.call(Metadata, request)).topics[0]?.errorCode === 0);
      await recorder.probe("once made", Metadata, request, 9);
    }
  },

  async "describing the cluster, its coordinators and its folders"(recorder) {
    await recorder.probeEachVersion("plain", DescribeCluster, {});
    await recorder.probeEachVersion("with rights", DescribeCluster, {
      includeClusterAuthorizedOperations: true,
    });
    for (const endpointType of [0, 2, 9])
      await recorder.probe(`endpoint type ${endpointType}`, DescribeCluster, { endpointType });
    for (const keyType of [0, 1, 2, 9]) {
      for (const key of ["some", ""])
        await recorder.probeEachVersion(`"${key}" of type ${keyType}`, FindCoordinator, {
          key,
          keyType,
          coordinatorKeys: [key, "other", key],
        });
    }
    await recorder.probe("no keys", FindCoordinator, {});
    const { name } = await filledTopic(recorder, "sized");
    await recorder.probeEachVersion("named", DescribeLogDirs, {
      topics: [
        { topic: name, partitions: [0, 1, 9] },
        { topic: "missing", partitions: [0] },
      ],
    });
    await recorder.probeEachVersion("none", DescribeLogDirs, { topics: [] });
  },

  async "opening a connection, and breaking its rules"(recorder) {
    await recorder.probeEachVersion("plain", ApiVersions, {
      clientSoftwareName: "app",
      clientSoftwareVersion: "1.0",
    });
    await recorder.probeEachVersion(
      "an illegal client name",
      ApiVersions,
      { clientSoftwareName: "a b!", clientSoftwareVersion: "1" },
      3,
    );
    await sendAltered(recorder, "an unknown version", ApiVersions, 0, (frame) =>
      lengthPrefixed(Buffer.concat([withInt16(VERSION_AT, 99)(frame).subarray(4), Buffer.alloc(4)])),
    );
    await sendAltered(recorder, "an unknown version", Metadata, 12, withInt16(VERSION_AT, 99));
    await sendAltered(recorder, "an unknown API", Metadata, 12, withInt16(KEY_AT, 999));
    await sendAltered(recorder, "bytes left over", Metadata, 12, (frame) =>
      lengthPrefixed(Buffer.concat([frame.subarray(4), Buffer.alloc(3)])),
    );
    await sendAltered(recorder, "a short body", Metadata, 4, (frame) =>
      lengthPrefixed(frame.subarray(4, -3)),
    );
    await sendAltered(recorder, "a false count", Metadata, 1, (frame) =>
      withInt16(frame.length - 4, 0x7fff)(frame),
    );
    await sendAltered(recorder, "a negative length", Metadata, 1, withInt16(0, -1));
    await sendAltered(recorder, "a length of 2 GiB", Metadata, 1, withInt16(0, 0x7fff));

    for (const topic of [await newTopic(recorder, "unanswered"), MISSING]) {
      const client = await recorder.connect();
      client.send(Produce, 11, producing(topic, batch(1), { acks: 0 }));
      recorder.note(
        `after acks=0 to ${topic.name}`,
        DescribeCluster,
        0,
        await orClosed(client.call(DescribeCluster, 0, {})),
      );
      await client.close();
    }
  },

  async "security calls with security off"(recorder) {
    await recorder.probeEachVersion("on a plain listener", SaslHandshake, { mechanism: "PLAIN" });
    await recorder.probeEachVersion("on a plain listener", SaslAuthenticate, {});
    for (const version of versionsOf(DescribeAcls)) {
      await recorder.probe("no authorizer", DescribeAcls, ANY_ACL, version);
      await recorder.probe("no authorizer", CreateAcls, { creations: [grant("TOPIC", "READ")] }, version);
      await recorder.probe("no authorizer", DeleteAcls, { filters: [ANY_ACL] }, version);
    }
  },
};
