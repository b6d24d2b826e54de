import type { Client, TopicPartition } from "../world/client.ts";
import { commit, committedOffset } from "./committed-offsets.ts";
import { SUCCESS } from "./retry.ts";
import type { Workload } from "./workload.ts";

/** Commits one offset to each of many groups, so that no later commit can hide a lost one. */
export class Committer implements Workload {
  readonly #client: Client;
  readonly #topicPartition: TopicPartition;
  #count = 0;

  constructor(client: Client, topicPartition: TopicPartition) {
    this.#client = client;
    this.#topicPartition = topicPartition;
  }

  async run(isOver: () => boolean): Promise<void> {
    const client = this.#client;
    for (; !isOver(); this.#count++) {
      const { errorCode } = await commit(client, `group-${this.#count}`, this.#topicPartition, this.#count);
      client.expectOneOf(SUCCESS, errorCode, "a commit");
      await client.world.sleep(client.random.scale(200, 3000));
    }
  }

  async verify(): Promise<void> {
    for (let count = 0; count < this.#count; count++) {
      const found = await committedOffset(this.#client, `group-${count}`, this.#topicPartition);
      this.#client.world.check(found === count, () => `group-${count} committed ${count} and has ${found}`);
    }
  }
}
