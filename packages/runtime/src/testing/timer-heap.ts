export interface Entry {
  readonly dueMs: number;
  readonly sequence: number;
  /** Undefined once it has fired or been cancelled. */
  action: (() => void) | undefined;
}

function isBefore(a: Entry | undefined, b: Entry | undefined): boolean {
  if (a === undefined || b === undefined) return false;
  return a.dueMs === b.dueMs ? a.sequence < b.sequence : a.dueMs < b.dueMs;
}

/** A binary min-heap. */
export class TimerHeap {
  readonly #entries: Entry[] = [];

  peek(): Entry | undefined {
    return this.#entries[0];
  }

  push(entry: Entry): void {
    let index = this.#entries.length;
    while (index > 0) {
      const above = (index - 1) >> 1;
      const parent = this.#entries[above];
      if (parent === undefined || isBefore(parent, entry)) break;
      this.#entries[index] = parent;
      index = above;
    }
    this.#entries[index] = entry;
  }

  pop(): void {
    const last = this.#entries.pop();
    if (last === undefined || this.#entries.length === 0) return;
    let index = 0;
    for (;;) {
      const left = 2 * index + 1;
      const below = isBefore(this.#entries[left + 1], this.#entries[left]) ? left + 1 : left;
      const child = this.#entries[below];
      if (child === undefined || isBefore(last, child)) break;
      this.#entries[index] = child;
      index = below;
    }
    this.#entries[index] = last;
  }
}
