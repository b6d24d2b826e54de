import { fileURLToPath } from "node:url";
import { optional, setting } from "./definition.ts";
import { bool, int, type Kind, long, matching, oneOf } from "./kinds.ts";

/** S3 allows a key 1024 bytes, and the rest is for the names under the prefix. */
const MAX_S3_URL_LENGTH = 500;
const S3_URL = /^s3:\/\/[a-z0-9][a-z0-9._-]{1,61}[a-z0-9](\/(?!\.\.?(\/|$))[\w!*'()=+@.-]+)*\/?$/;

function isFolderUrl(url: string): boolean {
  try {
    return /^file:\/\/\/[^?#]+$/.test(url) && !fileURLToPath(url).includes("\0");
  } catch {
    return false;
  }
}

export const storeUrl: Kind<string> = {
  type: "string",
  allowed: "s3://bucket, s3://bucket/prefix or file:///absolute/folder",
  parse: (given) =>
    (given.length <= MAX_S3_URL_LENGTH && S3_URL.test(given)) || isFolderUrl(given) ? given : undefined,
};

const endpoint: Kind<string> = {
  type: "string",
  allowed: "a URL that starts with http:// or https:// and has no password",
  parse: (given) => (/^https?:\/\/[^@?#\s]+$/.test(given) && URL.canParse(given) ? given : undefined),
};

export const remoteStoreSettings = {
  "remote.storage.url": optional(
    storeUrl,
    "The object store for tiered topics and backups, the same for every service. One cluster owns it. The default is to have none, but millrace dev and millrace/testing use a folder.",
  ),
  "remote.log.storage.system.enable": optional(
    bool,
    "Kafka's switch, which is not needed, since remote.storage.url decides. A broker warns if the two disagree. With false, millrace dev and millrace/testing set no store.",
  ),
  "remote.storage.s3.endpoint": optional(endpoint, "The server of an S3 store. The default is Amazon's."),
  "remote.storage.s3.region": optional(
    matching(/^[a-z0-9]([a-z0-9-]{0,61}[a-z0-9])?$/i, "a region's name, such as eu-west-1"),
    "The bucket's region. The default is the one that AWS's tools would use, or else us-east-1.",
  ),
  "remote.storage.s3.path.style": optional(
    bool,
    "Puts the bucket's name in the path and not in the host name. The default is true when an endpoint is set.",
  ),
  "remote.storage.s3.sse": optional(
    oneOf("AES256", "aws:kms"),
    "Asks the server to encrypt each object. The default is the bucket's own setting.",
  ),
  "remote.storage.s3.sse.kms.key.id": optional(
    matching(/^[!-~]{1,2048}$/, "a key's id, alias or ARN"),
    "The key to encrypt with, which implies aws:kms. The default is the account's key for S3.",
  ),
  "remote.storage.request.timeout.ms": setting(
    int(100, 3_600_000),
    30_000,
    "How long one request to the store may take. It carries up to 8 MiB, and is tried five times.",
  ),
  "remote.storage.upload.expiry.ms": setting(
    long(1000),
    21_600_000,
    "The age at which an unfinished multipart upload counts as abandoned and is aborted. It must exceed the time that uploading a segment takes.",
  ),
};
