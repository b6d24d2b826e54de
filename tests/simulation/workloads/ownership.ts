import { nameOf, type TopicPartition } from "../world/client.ts";
import type { World } from "../world/world.ts";

/** One member's hold on one partition. Its times count the events of its group, so that no two are equal. */
export interface Hold {
  readonly member: string;
  readonly topicPartition: TopicPartition;
  readonly gainedAt: number;
  /** When it sent the last commit that was accepted. */
  confirmedAt: number;
  isReleased: boolean;
}

/**
 * A member that the group has dropped may go on believing that it owns a partition, but cannot commit. So a member
 * was truly the owner from when it gained a partition until its last accepted commit. No two such spans may overlap.
 */
export class Ownership {
  readonly #world: World;
  readonly #holds: ReadonlyMap<string, Hold[]>;
  #now = 0;

  constructor(world: World, topicPartitions: readonly TopicPartition[]) {
    this.#world = world;
    this.#holds = new Map(topicPartitions.map((each) => [nameOf(each), []]));
  }

  tick(): number {
    return ++this.#now;
  }

  gain(member: string, topicPartition: TopicPartition): Hold {
    this.#world.note(`${member} gains ${nameOf(topicPartition)}`);
    const hold = { member, topicPartition, gainedAt: this.tick(), confirmedAt: 0, isReleased: false };
    this.#holds.get(nameOf(topicPartition))?.push(hold);
    return hold;
  }

  release(hold: Hold): void {
    this.#world.note(`${hold.member} releases ${nameOf(hold.topicPartition)}`);
    hold.isReleased = true;
  }

  confirm(hold: Hold, sentAt: number): void {
    const name = nameOf(hold.topicPartition);
    hold.confirmedAt = sentAt;
    const rival = this.#holds
      .get(name)
      ?.find((other) => other !== hold && other.gainedAt < sentAt && other.confirmedAt > hold.gainedAt);
    this.#world.check(
      rival === undefined,
      () => `${name} had two owners: ${hold.member} and ${rival?.member}`,
    );
  }

  /** Whether each partition has one holder, which has committed since then. */
  isSettledSince(time: number): boolean {
    return [...this.#holds.values()].every((holds) => {
      const [hold, another] = holds.filter(({ isReleased }) => !isReleased);
      return hold !== undefined && another === undefined && hold.confirmedAt > time;
    });
  }
}
