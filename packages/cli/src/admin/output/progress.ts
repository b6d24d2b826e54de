const BAR_WIDTH = 24;
const REDRAW_MS = 100;
/** A log file gets a line now and then, in place of a bar. */
const LOG_MS = 10_000;

/** Shows long work on standard error. Work that is soon over shows nothing. */
export class Progress {
  #shownAtMs = performance.now();

  /** The share is from 0 to 1, or undefined when the total is not known. */
  show(share: number | undefined, text: string): void {
    const { isTTY, columns } = process.stderr;
    if (performance.now() - this.#shownAtMs < (isTTY ? REDRAW_MS : LOG_MS)) return;
    this.#shownAtMs = performance.now();
    const done = Math.min(Math.max(share ?? 0, 0), 1);
    const bar =
      share === undefined
        ? ""
        : `[${"#".repeat(Math.floor(done * BAR_WIDTH)).padEnd(BAR_WIDTH, ".")}] ${Math.floor(done * 100)}%  `;
    process.stderr.write(
      isTTY ? `\r${`${bar}${text}`.slice(0, (columns || 80) - 1)}\x1b[K` : `${bar}${text}\n`,
    );
  }

  clear(): void {
    if (process.stderr.isTTY) process.stderr.write("\r\x1b[K");
  }
}
