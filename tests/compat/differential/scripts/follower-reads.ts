import { Fetch, Produce } from "@millrace/protocol";
import { only, until } from "../../../harness/index.ts";
import type { Scripts } from "../recording-client.ts";
import { batch, fetching, newTopic, producing } from "./requests.ts";

const RACK_VERSION = 11;

/** These need two brokers, in the racks zone-1 and zone-2. */
export const FOLLOWER_READS: Scripts = {
  async "fetching from a follower"(recorder) {
    const topic = await newTopic(recorder, "racked", {}, [[1, 2]]);
    const follower = recorder.via({ broker: 2 });
    const from = (rackId: string, fetchOffset: number, more: object = {}): ReturnType<typeof fetching> =>
      fetching(topic, [{ fetchOffset }], { rackId, ...more });
    await recorder.call(Produce, producing(topic, batch(3)));
    await until(async () => {
      const { responses } = await follower.call(Fetch, from("zone-2", 0));
      return Number(only(only(responses).partitions).highWatermark) === 3;
    });

    await recorder.probeEachVersion(
      "the follower's rack, on the leader",
      Fetch,
      from("zone-2", 0),
      RACK_VERSION,
    );
    await follower.probeEachVersion("its own rack, on a follower", Fetch, from("zone-2", 0), RACK_VERSION);
    for (const [name, broker] of [
      ["leader", recorder],
      ["follower", follower],
    ] as const) {
      await broker.probe(`the end, on the ${name}`, Fetch, from("zone-2", 3));
      await broker.probe(`past the end, on the ${name}`, Fetch, from("zone-2", 4));
      await broker.probe(`committed only, on the ${name}`, Fetch, from("zone-2", 1, { isolationLevel: 1 }));
      await broker.probe(`the leader's rack, on the ${name}`, Fetch, from("zone-1", 0));
      await broker.probe(`an unknown rack, on the ${name}`, Fetch, from("nowhere", 0));
      const ahead = fetching(topic, [{ currentLeaderEpoch: 5 }], { rackId: "zone-2" });
      await broker.probe(`a later epoch, on the ${name}`, Fetch, ahead);
    }
    // A redirect does not wait for records.
    await recorder.probe("a long poll", Fetch, from("zone-2", 3, { minBytes: 1, maxWaitMs: 120_000 }));
  },
};
