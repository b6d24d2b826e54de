import { createHash, randomUUID } from "node:crypto";
import { type FileHandle, mkdir, rename, rm, rmdir, stat, unlink } from "node:fs/promises";
import { dirname, join, posix, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { errorMessage, Semaphore, systemErrorCode } from "@millrace/runtime";
import {
  type Backend,
  type Condition,
  type ListRequest,
  PAGE_SIZE,
  type Page,
  type StartedUpload,
  type Upload,
} from "./backend.ts";
import { withFileLock } from "./file-lock.ts";
import {
  childrenOf,
  keysUnder,
  objectAt,
  readAt,
  syncFolder,
  unlessMissing,
  withOpen,
  writeDurably,
} from "./folder-files.ts";
import { MAX_READ_BYTES, type ObjectInfo, PART_BYTES, type VersionedObject } from "./object-store.ts";
import { sha256 } from "./sha256.ts";
import { conflictError, MissingFolderError, StoreError, tooLargeError } from "./store-error.ts";

/** Unfinished uploads and lock files. Its name has a space, so no key can name it. An empty mount point lacks it. */
const WORK_FOLDER = ".millrace work/";
const UPLOAD_SUFFIX = ".upload";
const MAX_HASHED_BYTES = 1024 * 1024;
const MAX_WAITING = 10_000;
const MISCONFIGURED_CODES = new Set(["EACCES", "EPERM", "EROFS", "ENOTDIR", "EEXIST", "ENAMETOOLONG"]);

/**
 * Each object is a file, which is written elsewhere, flushed and then renamed into place under a lock.
 * One read and one write run at a time. If the folder hangs, local logs still have half of Node's four file threads.
 */
export class FolderBackend implements Backend {
  readonly url: string;
  readonly needsProbe = false;
  readonly #root: string;
  readonly #reads = new Semaphore(1, MAX_WAITING);
  readonly #writes = new Semaphore(1, MAX_WAITING);
  #isPrepared = false;

  constructor(root: string) {
    this.#root = root;
    this.url = pathToFileURL(root).href.replace(/\/$/, "");
  }

  /** Nothing else creates the folders, so that a store which has gone or is unmounted is a fault, and not empty. */
  prepare(signal: AbortSignal): Promise<void> {
    return this.#run(this.#writes, signal, async () => {
      const workFolder = resolve(this.#root, WORK_FOLDER);
      const first = await mkdir(workFolder, { recursive: true });
      for (let made = workFolder; first !== undefined && made.length >= first.length; made = dirname(made))
        await syncFolder(dirname(made));
      this.#isPrepared = true;
    });
  }

  get(key: string, signal: AbortSignal): Promise<VersionedObject | undefined> {
    return this.#find(signal, () => this.#readWhole(key));
  }

  getRange(key: string, position: number, into: Buffer, signal: AbortSignal): Promise<Buffer | undefined> {
    return this.#find(signal, () =>
      unlessMissing(withOpen(this.#path(key), "r", (file) => readAt(file, position, into))),
    );
  }

  head(key: string, signal: AbortSignal): Promise<ObjectInfo | undefined> {
    return this.#find(signal, () => objectAt(this.#root, key));
  }

  put(key: string, bytes: Buffer, condition: Condition, signal: AbortSignal): Promise<string> {
    return this.#run(this.#writes, signal, async () => {
      const upload = await this.#newUpload(key);
      try {
        const version = await withOpen(this.#uploadPath(upload), "wx", async (file) => {
          await writeDurably(file, bytes, 0);
          return versionOf(file, bytes);
        });
        await this.#publish(upload, condition, signal);
        return version;
      } catch (error) {
        await rm(this.#uploadPath(upload), { force: true });
        throw error;
      }
    });
  }

  startUpload(key: string, signal: AbortSignal): Promise<Upload> {
    return this.#run(this.#writes, signal, async () => {
      const upload = await this.#newUpload(key);
      return withOpen(this.#uploadPath(upload), "wx", async () => upload);
    });
  }

  putPart(upload: Upload, index: number, bytes: Buffer, signal: AbortSignal): Promise<string> {
    return this.#run(this.#writes, signal, async () => {
      await this.#checkUpload(upload);
      await withOpen(this.#uploadPath(upload), "r+", (file) => writeDurably(file, bytes, index * PART_BYTES));
      return String(index);
    });
  }

  completeUpload(
    upload: Upload,
    _tags: readonly string[],
    condition: Condition,
    signal: AbortSignal,
  ): Promise<string> {
    return this.#run(this.#writes, signal, async () => {
      await this.#checkUpload(upload);
      await this.#publish(upload, condition, signal);
      return upload.id;
    });
  }

  abortUpload(upload: Upload, signal: AbortSignal): Promise<void> {
    return this.#run(this.#writes, signal, () => rm(this.#uploadPath(upload), { force: true }));
  }

  /** A file does not say which key it was meant for. Only the folder's owner writes here, so all are its own. */
  listUploads({ prefix }: ListRequest, signal: AbortSignal): Promise<Page<StartedUpload>> {
    return this.#run(this.#reads, signal, async () => {
      const items: StartedUpload[] = [];
      for (const child of await childrenOf(this.#root, WORK_FOLDER)) {
        const file = child.endsWith(UPLOAD_SUFFIX) ? await objectAt(this.#root, child) : undefined;
        if (file)
          items.push({ key: prefix, id: posix.basename(child, UPLOAD_SUFFIX), startedMs: file.modifiedMs });
      }
      return { items, next: undefined };
    });
  }

  list({ prefix, startAfter, from }: ListRequest, signal: AbortSignal): Promise<Page<ObjectInfo>> {
    return this.#run(this.#reads, signal, async () => {
      const items: ObjectInfo[] = [];
      for await (const key of keysUnder(this.#root, prefix, from ?? startAfter ?? "", WORK_FOLDER)) {
        const object = await objectAt(this.#root, key);
        if (object !== undefined && items.push(object) === PAGE_SIZE) return { items, next: key };
      }
      await this.#checkMounted();
      return { items, next: undefined };
    });
  }

  listFolders({ prefix }: ListRequest, signal: AbortSignal): Promise<Page<string>> {
    return this.#run(this.#reads, signal, async () => {
      const children = await childrenOf(this.#root, prefix);
      await this.#checkMounted();
      return { items: children.filter((child) => child.endsWith("/")), next: undefined };
    });
  }

  delete(key: string, signal: AbortSignal): Promise<void> {
    return this.#run(this.#writes, signal, async () => {
      await this.#checkWorkFolder();
      await withFileLock(this.#lockPath(key), signal, () => unlessMissing(unlink(this.#path(key))));
      await unlessMissing(syncFolder(dirname(this.#path(key))));
      // Removing a folder fails unless it is empty. A writer that loses its folder this way tries again.
      for (const folder of foldersOf(key)) {
        const [removal] = await Promise.allSettled([rmdir(this.#path(folder))]);
        if (removal.status === "rejected") return;
      }
    });
  }

  #readWhole(key: string): Promise<VersionedObject | undefined> {
    return unlessMissing(
      withOpen(this.#path(key), "r", async (file) => {
        const found = await file.stat();
        if (found.size > MAX_READ_BYTES) throw tooLargeError(this.url, key, found.size);
        if (!found.isFile()) return undefined;
        const bytes = await readAt(file, 0, Buffer.allocUnsafeSlow(found.size));
        return { bytes, version: await versionOf(file, bytes) };
      }),
    );
  }

  async #publish(upload: Upload, { ifAbsent, ifVersion }: Condition, signal: AbortSignal): Promise<void> {
    const { key } = upload;
    await withFileLock(this.#lockPath(key), signal, async () => {
      const isRefused =
        (ifAbsent && (await objectAt(this.#root, key)) !== undefined) ||
        (ifVersion !== undefined && (await this.#readWhole(key))?.version !== ifVersion);
      if (isRefused) throw conflictError(this.url, key);
      await mkdir(dirname(this.#path(key)), { recursive: true });
      await rename(this.#uploadPath(upload), this.#path(key));
    });
    // Another process may have made one of the folders and not flushed it yet. One that has gone was emptied since.
    for (const folder of [...foldersOf(key), ""]) await unlessMissing(syncFolder(this.#path(folder)));
  }

  async #newUpload(key: string): Promise<Upload> {
    await this.#checkWorkFolder();
    return { key, id: randomUUID() };
  }

  async #checkUpload(upload: Upload): Promise<void> {
    if (await unlessMissing(stat(this.#uploadPath(upload)))) return;
    await this.#checkWorkFolder();
    throw new StoreError("missing", `${this.url}/${upload.key}: the upload is not known.`);
  }

  /** Comes before any answer that something is absent. A mere reader may be given a copy with no work folder. */
  #checkMounted(): Promise<void> {
    return this.#isPrepared ? this.#checkWorkFolder() : this.#checkFolder(this.#root);
  }

  #checkWorkFolder(): Promise<void> {
    return this.#checkFolder(this.#path(WORK_FOLDER));
  }

  async #checkFolder(path: string): Promise<void> {
    if (!(await unlessMissing(stat(path)))?.isDirectory()) throw new MissingFolderError(this.url, path);
  }

  #find<Result>(signal: AbortSignal, read: () => Promise<Result | undefined>): Promise<Result | undefined> {
    return this.#run(this.#reads, signal, async () => {
      const found = await read();
      if (found === undefined) await this.#checkMounted();
      return found;
    });
  }

  async #run<Result>(queue: Semaphore, signal: AbortSignal, work: () => Promise<Result>): Promise<Result> {
    try {
      return await queue.run(() => (signal.aborted ? Promise.reject(signal.reason) : work()));
    } catch (cause) {
      if (!MISCONFIGURED_CODES.has(systemErrorCode(cause) ?? "")) throw cause;
      const message = `${this.url}: cannot use the folder (${errorMessage(cause)}). Give one that this user may read and write.`;
      throw new StoreError("misconfigured", message, { cause });
    }
  }

  #path(key: string): string {
    return join(this.#root, key);
  }

  #uploadPath({ id }: Upload): string {
    return this.#path(WORK_FOLDER + id + UPLOAD_SUFFIX);
  }

  /** Keys share 256 lock files, which are never removed. */
  #lockPath(key: string): string {
    return this.#path(`${WORK_FOLDER}${createHash("sha256").update(key).digest("hex").slice(0, 2)}.lock`);
  }
}

/** Small files can follow each other within one tick of the clock and reuse an inode. Large ones are dear to hash. */
async function versionOf(file: FileHandle, bytes: Buffer): Promise<string> {
  if (bytes.length <= MAX_HASHED_BYTES) return sha256(bytes);
  const { ino, mtimeNs, size } = await file.stat({ bigint: true });
  return `${ino}-${mtimeNs}-${size}`;
}

/** The deepest first. */
function foldersOf(key: string): string[] {
  const names = key.split("/").slice(0, -1);
  return names.map((_, depth) => names.slice(0, names.length - depth).join("/"));
}
