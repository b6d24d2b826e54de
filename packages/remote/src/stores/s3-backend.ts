import type { Readable } from "node:stream";
import {
  AbortMultipartUploadCommand,
  CompleteMultipartUploadCommand,
  CreateMultipartUploadCommand,
  DeleteObjectCommand,
  GetObjectCommand,
  type GetObjectCommandOutput,
  HeadObjectCommand,
  ListMultipartUploadsCommand,
  ListObjectsV2Command,
  type ListObjectsV2CommandOutput,
  PutObjectCommand,
  type PutObjectCommandInput,
  type S3Client,
  UploadPartCommand,
} from "@aws-sdk/client-s3";
import type { Backend, Condition, ListRequest, Page, StartedUpload, Upload } from "./backend.ts";
import { MAX_READ_BYTES, type ObjectInfo, type VersionedObject } from "./object-store.ts";
import { createS3Client, type S3Settings } from "./s3-client.ts";
import { explainS3Error, statusOf } from "./s3-errors.ts";
import { sha256 } from "./sha256.ts";
import { conflictError, isStoreError, StoreError, tooLargeError } from "./store-error.ts";

export interface S3Location {
  readonly bucket: string;
  /** Empty, or ending in a slash. */
  readonly prefix: string;
}

type Encryption = Pick<PutObjectCommandInput, "ServerSideEncryption" | "SSEKMSKeyId">;

export async function openS3Backend(location: S3Location, settings: S3Settings): Promise<Backend> {
  return new S3Backend(await createS3Client(settings), location, settings);
}

class S3Backend implements Backend {
  readonly url: string;
  readonly needsProbe = true;
  readonly #client: S3Client;
  readonly #bucket: string;
  readonly #prefix: string;
  readonly #endpoint: string | undefined;
  readonly #encryption: Encryption;

  constructor(client: S3Client, { bucket, prefix }: S3Location, settings: S3Settings) {
    const kmsKeyId = settings["remote.storage.s3.sse.kms.key.id"];
    this.url = `s3://${bucket}/${prefix}`.slice(0, -1);
    this.#client = client;
    this.#bucket = bucket;
    this.#prefix = prefix;
    this.#endpoint = settings["remote.storage.s3.endpoint"];
    this.#encryption = {
      ServerSideEncryption:
        settings["remote.storage.s3.sse"] ?? (kmsKeyId === undefined ? undefined : "aws:kms"),
      SSEKMSKeyId: kmsKeyId,
    };
  }

  get(key: string, abortSignal: AbortSignal): Promise<VersionedObject | undefined> {
    return this.#find(key, async () => {
      const response = await this.#client.send(new GetObjectCommand(this.#at(key)), { abortSignal });
      return { bytes: await this.#bodyOf(key, response), version: required(response.ETag, "ETag") };
    });
  }

  getRange(
    key: string,
    position: number,
    into: Buffer,
    abortSignal: AbortSignal,
  ): Promise<Buffer | undefined> {
    const command = new GetObjectCommand({
      ...this.#at(key),
      Range: `bytes=${position}-${position + into.length - 1}`,
    });
    return this.#find(key, async () => {
      const response = await this.#client.send(command, { abortSignal }).catch((error: unknown) => {
        if (statusOf(error) === 416) return undefined;
        throw error;
      });
      if (response === undefined) return Buffer.alloc(0);
      const { ContentRange = "bytes 0-", ContentLength = 0 } = response;
      if (ContentRange.startsWith(`bytes ${position}-`) && ContentLength <= into.length)
        return this.#bodyOf(key, response, into);
      (response.Body as Readable).destroy();
      throw new StoreError(
        "misconfigured",
        `${this.url}/${key}: the server ignores ranges, so it cannot be a store.`,
      );
    });
  }

  head(key: string, abortSignal: AbortSignal): Promise<ObjectInfo | undefined> {
    return this.#explained(key, async () => {
      try {
        const found = await this.#client.send(new HeadObjectCommand(this.#at(key)), { abortSignal });
        return { key, size: required(found.ContentLength, "length"), modifiedMs: Number(found.LastModified) };
      } catch (error) {
        if (statusOf(error) === 404) return undefined;
        throw error;
      }
    });
  }

  put(key: string, bytes: Buffer, condition: Condition, abortSignal: AbortSignal): Promise<string> {
    return this.#explained(key, async () => {
      await this.#checkExists(key, condition, abortSignal);
      const command = new PutObjectCommand({
        ...this.#at(key),
        ...this.#encryption,
        ...headersOf(condition),
        Body: bytes,
      });
      command.middlewareStack.add(withContentHash(await sha256(bytes)), { step: "build" });
      const response = await this.#client.send(command, { abortSignal }).catch((error: unknown) => {
        throw error instanceof Error && error.name === "NoSuchKey" ? conflictError(this.url, key) : error;
      });
      this.#checkEncrypted(key, response);
      return required(response.ETag, "ETag");
    });
  }

  startUpload(key: string, abortSignal: AbortSignal): Promise<Upload> {
    const command = new CreateMultipartUploadCommand({ ...this.#at(key), ...this.#encryption });
    return this.#explained(key, async () => {
      const { UploadId } = await this.#client.send(command, { abortSignal });
      return { key, id: required(UploadId, "upload id") };
    });
  }

  putPart({ key, id }: Upload, index: number, bytes: Buffer, abortSignal: AbortSignal): Promise<string> {
    const command = new UploadPartCommand({
      ...this.#at(key),
      UploadId: id,
      PartNumber: index + 1,
      Body: bytes,
    });
    return this.#explained(key, async () => {
      command.middlewareStack.add(withContentHash(await sha256(bytes)), { step: "build" });
      return required((await this.#client.send(command, { abortSignal })).ETag, "ETag");
    });
  }

  /** The library throws for an error that comes inside a reply of 200. */
  completeUpload(
    { key, id }: Upload,
    tags: readonly string[],
    condition: Condition,
    abortSignal: AbortSignal,
  ): Promise<string> {
    const Parts = tags.map((ETag, index) => ({ ETag, PartNumber: index + 1 }));
    const input = { ...this.#at(key), ...headersOf(condition), UploadId: id, MultipartUpload: { Parts } };
    return this.#explained(key, async () => {
      await this.#checkExists(key, condition, abortSignal);
      return required(
        (await this.#client.send(new CompleteMultipartUploadCommand(input), { abortSignal })).ETag,
        "ETag",
      );
    });
  }

  async abortUpload({ key, id }: Upload, abortSignal: AbortSignal): Promise<void> {
    const command = new AbortMultipartUploadCommand({ ...this.#at(key), UploadId: id });
    await this.#find(key, () => this.#client.send(command, { abortSignal }));
  }

  listUploads({ prefix, from }: ListRequest, abortSignal: AbortSignal): Promise<Page<StartedUpload>> {
    const wanted = this.#prefix + prefix;
    const [KeyMarker, UploadIdMarker]: string[] = JSON.parse(from ?? "[]");
    const input = { Bucket: this.#bucket, KeyMarker, UploadIdMarker };
    return this.#explained(prefix, async () => {
      let page = await this.#client.send(new ListMultipartUploadsCommand({ ...input, Prefix: wanted }), {
        abortSignal,
      });
      // MinIO takes the prefix for a whole key, and lists every upload only when there is none.
      if (this.#endpoint !== undefined && !page.Uploads?.length)
        page = await this.#client.send(new ListMultipartUploadsCommand(input), { abortSignal });
      const items = (page.Uploads ?? []).flatMap(({ Key, UploadId, Initiated }) =>
        Key?.startsWith(wanted) && UploadId && Initiated
          ? { key: Key.slice(this.#prefix.length), id: UploadId, startedMs: Number(Initiated) }
          : [],
      );
      return {
        items,
        next: page.IsTruncated
          ? JSON.stringify([page.NextKeyMarker ?? "", page.NextUploadIdMarker ?? ""])
          : undefined,
      };
    });
  }

  async list(request: ListRequest, abortSignal: AbortSignal): Promise<Page<ObjectInfo>> {
    const { page, next } = await this.#listPage(request, undefined, abortSignal);
    const items = (page.Contents ?? []).map(({ Key = "", Size = 0, LastModified }) => ({
      key: Key.slice(this.#prefix.length),
      size: Size,
      modifiedMs: Number(LastModified),
    }));
    return { items, next };
  }

  async listFolders(request: ListRequest, abortSignal: AbortSignal): Promise<Page<string>> {
    const { page, next } = await this.#listPage(request, "/", abortSignal);
    return {
      items: (page.CommonPrefixes ?? []).map(({ Prefix = "" }) => Prefix.slice(this.#prefix.length)),
      next,
    };
  }

  async delete(key: string, abortSignal: AbortSignal): Promise<void> {
    await this.#find(key, () => this.#client.send(new DeleteObjectCommand(this.#at(key)), { abortSignal }));
  }

  close(): void {
    this.#client.destroy();
  }

  #listPage(
    { prefix, startAfter, from }: ListRequest,
    delimiter: string | undefined,
    abortSignal: AbortSignal,
  ): Promise<{ page: ListObjectsV2CommandOutput; next: string | undefined }> {
    const command = new ListObjectsV2Command({
      Bucket: this.#bucket,
      Prefix: this.#prefix + prefix,
      Delimiter: delimiter,
      StartAfter: startAfter !== undefined && startAfter > prefix ? this.#prefix + startAfter : undefined,
      ContinuationToken: from,
    });
    return this.#explained(prefix, async () => {
      // MinIO refuses a start outside the prefix. One that lies after the prefix leaves nothing to list.
      if (startAfter !== undefined && startAfter > prefix && !startAfter.startsWith(prefix))
        return { page: { $metadata: {} }, next: undefined };
      const page = await this.#client.send(command, { abortSignal });
      // An empty reply must not pass for an empty bucket.
      const isTruncated = required(page.IsTruncated, "listing");
      return {
        page,
        next: isTruncated ? required(page.NextContinuationToken, "continuation token") : undefined,
      };
    });
  }

  /** MinIO ignores If-Match where there is no object. */
  async #checkExists(key: string, { ifVersion }: Condition, signal: AbortSignal): Promise<void> {
    if (
      ifVersion !== undefined &&
      this.#endpoint !== undefined &&
      (await this.head(key, signal)) === undefined
    )
      throw conflictError(this.url, key);
  }

  #checkEncrypted(key: string, response: Encryption): void {
    if (this.#encryption.ServerSideEncryption === undefined || response.ServerSideEncryption !== undefined)
      return;
    const message = `${this.url}/${key}: the server did not encrypt it. Set up its encryption, or leave out remote.storage.s3.sse.`;
    throw new StoreError("misconfigured", message, { mayHaveWritten: true });
  }

  async #bodyOf(
    key: string,
    { Body, ContentLength }: GetObjectCommandOutput,
    into?: Buffer,
  ): Promise<Buffer> {
    const body = Body as Readable;
    try {
      const size = required(ContentLength, "length");
      if (size > MAX_READ_BYTES) throw tooLargeError(this.url, key, size);
      const bytes = into?.subarray(0, size) ?? Buffer.allocUnsafeSlow(size);
      let filled = 0;
      for await (const chunk of body) filled += (chunk as Buffer).copy(bytes, filled);
      if (filled < size) throw new Error(`the reply ended after ${filled} of ${size} bytes`);
      return bytes;
    } catch (error) {
      body.destroy();
      throw error;
    }
  }

  #at(key: string): { Bucket: string; Key: string } {
    return { Bucket: this.#bucket, Key: this.#prefix + key };
  }

  #find<Result>(key: string, work: () => Promise<Result>): Promise<Result | undefined> {
    return this.#explained(key, work).catch((error: unknown) => {
      if (isStoreError(error, "missing")) return undefined;
      throw error;
    });
  }

  async #explained<Result>(key: string, work: () => Promise<Result>): Promise<Result> {
    try {
      return await work();
    } catch (error) {
      if (isStoreError(error)) throw error;
      const { region, credentials } = this.#client.config;
      throw explainS3Error(error, {
        url: this.url,
        key,
        bucket: this.#bucket,
        endpoint: this.#endpoint,
        region: await region(),
        accessKeyId: statusOf(error) === 403 ? (await credentials()).accessKeyId : undefined,
      });
    }
  }
}

function headersOf({
  ifAbsent,
  ifVersion,
}: Condition): Pick<PutObjectCommandInput, "IfMatch" | "IfNoneMatch"> {
  return { IfNoneMatch: ifAbsent ? "*" : undefined, IfMatch: ifVersion };
}

/** The server refuses a body that does not have this hash. Left to itself, the library would hash it in one blocking call. */
function withContentHash(hash: string) {
  return <Args extends { request: unknown }, Output>(next: (args: Args) => Output) =>
    (args: Args): Output => {
      (args.request as { headers: Record<string, string> }).headers["x-amz-content-sha256"] = hash;
      return next(args);
    };
}

function required<Value>(value: Value | undefined, name: string): Value {
  if (value === undefined) throw new Error(`the reply has no ${name}`);
  return value;
}
