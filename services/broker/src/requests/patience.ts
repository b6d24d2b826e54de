/** Ends when the client has gone or the broker is stopping, so that what waits for the client's sake ends too. */
export class Patience {
  #actions: Set<() => void> | undefined = new Set();

  get isOver(): boolean {
    return this.#actions === undefined;
  }

  /** The action is not run if it is over already. Returns the way to stop listening. */
  onOver(action: () => void): () => void {
    this.#actions?.add(action);
    return () => void this.#actions?.delete(action);
  }

  end(): void {
    const actions = this.#actions ?? [];
    this.#actions = undefined;
    for (const action of actions) action();
  }
}
