import { execFileSync, spawn } from "node:child_process";
import { mkdirSync, mkdtempSync, statSync, truncateSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { invariant } from "@millrace/runtime";

/** Given the folder. Where nothing is mounted, fsfreeze would reach the file system that holds the folder. */
const CLEAN_UP =
  'if mountpoint -q "$0/mount"; then fsfreeze -u "$0/mount" 2>/dev/null; umount -l "$0/mount"; fi; ' +
  'rm -f "$0/image"; rmdir "$0/mount" "$0" 2>/dev/null; true';

/** A file system of its own on a loop device, which can be made to hang. It needs root. */
export class LoopDisk {
  static readonly isAvailable = process.platform === "linux" && process.getuid?.() === 0;

  /** An empty folder on it. */
  readonly path: string;
  readonly #folder = mkdtempSync(join(tmpdir(), "millrace-loop-"));
  readonly #mountPoint = join(this.#folder, "mount");
  /** Cleans up when its input closes, so that not even SIGKILL leaves a frozen file system behind. */
  readonly #watchdog = spawn("sh", ["-c", `read -r _; ${CLEAN_UP}`, this.#folder], {
    stdio: ["pipe", "ignore", "ignore"],
    detached: true,
  });

  constructor(sizeBytes: number) {
    const image = join(this.#folder, "image");
    process.prependListener("exit", this.destroy);
    writeFileSync(image, "");
    truncateSync(image, sizeBytes);
    mkdirSync(this.#mountPoint);
    execFileSync("mkfs.ext4", ["-q", image]);
    execFileSync("mount", ["-o", "loop", image, this.#mountPoint]);
    this.path = join(this.#mountPoint, "logs");
    mkdirSync(this.path);
  }

  /** Every change to it then waits, until `thaw`. */
  freeze(): void {
    this.#fsfreeze("--freeze");
  }

  thaw(): void {
    this.#fsfreeze("--unfreeze");
  }

  /** Thaws it if need be. A process that still has files there keeps them until it ends. */
  readonly destroy = (): void => {
    process.off("exit", this.destroy);
    execFileSync("sh", ["-c", CLEAN_UP, this.#folder]);
    this.#watchdog.stdin.end();
  };

  #fsfreeze(flag: string): void {
    invariant(statSync(this.#mountPoint).dev !== statSync(this.#folder).dev, "the loop device is mounted");
    execFileSync("fsfreeze", [flag, this.#mountPoint]);
  }
}
