import { type ChildProcess, spawn } from "node:child_process";

/** Remembers the last line it read. Its input ends when this process does, however that happens. */
const SCRIPT =
  'while read -r line; do pids=$line; done; [ -z "$pids" ] || { rm -f -- "$@"; kill -KILL $pids; }';

/** Kills the children that this process leaves behind, even paused or busy ones, which notice nothing. */
export class Reaper {
  readonly #pids = new Set<number>();
  readonly #cleanupFiles: readonly string[];
  #shell: ChildProcess | undefined;

  /** `cleanupFiles` are removed when the children are killed. */
  constructor(cleanupFiles: readonly string[] = []) {
    this.#cleanupFiles = cleanupFiles;
  }

  watch(child: ChildProcess): void {
    const { pid } = child;
    // Windows ends a process's children with it.
    if (pid === undefined || process.platform === "win32") return;
    this.#pids.add(pid);
    this.#publish();
    child.once("exit", () => {
      this.#pids.delete(pid);
      this.#publish();
    });
  }

  #publish(): void {
    this.#shell ??= this.#spawn();
    this.#shell.stdin?.write(`${[...this.#pids].join(" ")}\n`);
    if (this.#pids.size > 0) return;
    this.#shell.stdin?.end();
    this.#shell = undefined;
  }

  #spawn(): ChildProcess {
    const args = ["-c", SCRIPT, "millrace-reaper", ...this.#cleanupFiles];
    const shell = spawn("/bin/sh", args, { detached: true, stdio: ["pipe", "ignore", "ignore"] });
    // Without a shell, children still leave when their channel closes. The next change tries again.
    const forget = (): void => {
      if (this.#shell === shell) this.#shell = undefined;
    };
    shell.on("error", forget).on("exit", forget).stdin.on("error", forget);
    return shell;
  }
}
