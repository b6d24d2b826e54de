import type { MetadataDelta, TopicId } from "@millrace/metadata";

/** Tells which topics a delta deletes. It names them by id, and the image has forgotten them by then. */
export class DeletedTopicTracker {
  readonly #names = new Map<TopicId, string>();
  readonly #ids = new Map<string, TopicId>();

  /** A topic that is merely missing from a snapshot does not count, but one that was made anew does. */
  apply(delta: MetadataDelta): Set<string> {
    const deleted = new Set<string>();
    const forget = (id: TopicId): void => {
      const name = this.#names.get(id);
      if (name === undefined) return;
      deleted.add(name);
      this.#names.delete(id);
      this.#ids.delete(name);
    };
    delta.deletedTopicIds.forEach(forget);
    for (const { id, name } of delta.topics) {
      const knownId = this.#ids.get(name);
      if (knownId !== undefined && knownId !== id) forget(knownId);
      this.#names.set(id, name);
      this.#ids.set(name, id);
    }
    return deleted;
  }
}
