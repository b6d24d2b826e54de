import type { Client, TopicPartition } from "../world/client.ts";
import type { Cluster } from "../world/cluster.ts";
import { ClassicSession } from "./classic-session.ts";
import { ConsumerSession } from "./consumer-session.ts";
import type { GroupContext } from "./member-session.ts";
import { Ownership } from "./ownership.ts";
import type { Workload } from "./workload.ts";

/**
 * A group whose members come, leave and vanish, each time with either protocol, so that it changes its type in both
 * directions. Once the faults are over the members stay, and the run ends only when each partition has its owner.
 */
export class ChangingGroup implements Workload {
  readonly #clients: readonly Client[];
  readonly #context: GroupContext;
  #overAt: number | undefined;
  #isSettled = false;

  constructor(cluster: Cluster, clients: readonly Client[], topicPartitions: readonly TopicPartition[]) {
    const topicNames = new Map(
      topicPartitions.map(({ topic }) => [cluster.image?.topics.get(topic)?.id ?? "", topic]),
    );
    this.#clients = clients;
    this.#context = {
      groupId: "changing",
      topicPartitions,
      topicNames,
      ownership: new Ownership(cluster.world, topicPartitions),
    };
  }

  async run(isOver: () => boolean): Promise<void> {
    await Promise.all(this.#clients.map((client) => this.#comeAndGo(client, isOver)));
  }

  /** Each rule is checked as the run goes. */
  verify(): void {}

  async #comeAndGo(client: Client, isOver: () => boolean): Promise<void> {
    const { world, random } = client;
    const isDone = (): boolean => {
      if (isOver()) this.#overAt ??= this.#context.ownership.tick();
      this.#isSettled ||= this.#overAt !== undefined && this.#context.ownership.isSettledSince(this.#overAt);
      return this.#isSettled;
    };
    while (!isDone()) {
      const Session = random.chance(0.6) ? ConsumerSession : ClassicSession;
      const session = new Session(client, this.#context);
      const leavesAtMs = world.clock.monotonicMs() + random.between(2000, 9000);
      const isStaying = (): boolean => !isDone() && (isOver() || world.clock.monotonicMs() < leavesAtMs);
      while (isStaying() && (await session.step()));
      session.releaseAll();
      if (random.chance(0.8)) await session.leave();
    }
  }
}
