import { Produce } from "@millrace/protocol";
import { batchOf, produceRequest, WireClient } from "@millrace/tests";
import type { System } from "../systems/system.ts";
import { secondsOf } from "./timing.ts";
import type { Topic } from "./topic.ts";

export interface ConnectionLoad {
  readonly connections: number;
  readonly requestsEach: number;
  readonly partitions: number;
}

/**
 * On a lone broker, each connection sends one record a request and waits for the answer. Gives the seconds taken.
 * Requests are encoded once, since so many stock producers would take most of the machine. A refused one fails the read-back.
 */
export function produceUnbatched(system: System, topic: Topic, load: ConnectionLoad): Promise<number> {
  topic.written += load.connections * load.requestsEach;
  return sendUnbatched(system.bootstrap, topic, load);
}

/** The same requests, to any server that answers each with one frame. */
export async function sendUnbatched(
  address: string,
  topic: Topic,
  { connections, requestsEach, partitions }: ConnectionLoad,
): Promise<number> {
  const senders: { client: WireClient; frame: Buffer }[] = [];
  try {
    for (let index = 0; index < connections; index++) {
      const client = await WireClient.connect(address);
      const batch = batchOf([topic.payloads[index % topic.payloads.length] ?? ""]);
      senders.push({
        client,
        frame: client.frame(
          Produce,
          11,
          produceRequest(topic.name, batch, { partition: index % partitions }),
        ),
      });
    }
    return await secondsOf(() =>
      Promise.all(senders.map(({ client, frame }) => repeat(client, frame, requestsEach))),
    );
  } finally {
    await Promise.all(senders.map(({ client }) => client.close()));
  }
}

async function repeat(client: WireClient, frame: Buffer, times: number): Promise<void> {
  for (let sent = 0; sent < times; sent++) {
    client.socket.write(frame);
    await client.nextFrame();
  }
}
