import { errorMessage } from "@millrace/runtime";
import { StoreError, type StoreErrorKind } from "./store-error.ts";

export interface S3Context {
  readonly url: string;
  readonly key: string;
  readonly bucket: string;
  readonly region: string;
  readonly endpoint: string | undefined;
  readonly accessKeyId: string | undefined;
}

/** What the library adds to the errors that it throws. */
interface S3Failure {
  readonly name?: string;
  readonly code?: string;
  readonly $metadata?: { readonly httpStatusCode?: number };
  readonly $response?: { readonly headers?: Readonly<Record<string, string>> };
}

const REGION_CODES = new Set([
  "AuthorizationHeaderMalformed",
  "PermanentRedirect",
  "IllegalLocationConstraintException",
  "InvalidRegion",
]);
/** These come with a status that otherwise means a mistake of ours. */
const PASSING_CODES = new Set([
  "BadDigest",
  "ExpiredToken",
  "IncompleteBody",
  "InvalidPart",
  "RequestTimeTooSkewed",
  "RequestTimeout",
  "ThrottlingException",
  "KMS.ThrottlingException",
  "TokenRefreshRequired",
  "XAmzContentSHA256Mismatch",
]);
const PASSING_STATUSES = new Set([408, 409, 429, 499]);

export function statusOf(error: unknown): number | undefined {
  return (error as S3Failure | undefined)?.$metadata?.httpStatusCode;
}

export function explainS3Error(cause: unknown, context: S3Context): StoreError {
  const [kind, message] = explain(cause, context);
  return new StoreError(kind, `${context.url}${message}`, { cause });
}

function explain(error: unknown, context: S3Context): [StoreErrorKind, string] {
  const { key, bucket, region, endpoint = "Amazon S3", accessKeyId = "that was found" } = context;
  const { name = "", code, $response } = error as S3Failure;
  const status = statusOf(error) ?? 0;
  const text = errorMessage(error).slice(0, 300).replace(/\s+/g, " ").replace(/\.$/, "") || code || name;
  const answer = `${status} ${name}: ${text}`;

  if (name === "NoSuchKey") return ["missing", `/${key} is missing.`];
  if (name === "NoSuchUpload") return ["missing", `/${key}: the upload is not known.`];
  if (status === 412) return ["conflict", `/${key} was written by another.`];
  if (name === "NoSuchBucket")
    return ["misconfigured", `: ${endpoint} has no bucket ${bucket}. Create it, or correct the URL.`];
  if (REGION_CODES.has(name) || status === 301) {
    const actual = $response?.headers?.["x-amz-bucket-region"];
    const remedy =
      actual && actual !== region
        ? `Set remote.storage.s3.region=${actual}`
        : `Correct remote.storage.s3.region (${answer})`;
    return ["misconfigured", `: the bucket ${bucket} is not in the region ${region}. ${remedy}.`];
  }
  if (name === "InvalidAccessKeyId")
    return [
      "misconfigured",
      `: ${endpoint} does not know the access key ${accessKeyId}. Correct AWS_ACCESS_KEY_ID or the profile.`,
    ];
  if (name === "SignatureDoesNotMatch")
    return [
      "misconfigured",
      `: the secret of the access key ${accessKeyId} is wrong. Correct AWS_SECRET_ACCESS_KEY or the profile.`,
    ];
  // A role's credentials come from a service, which can be down for a while.
  if (name === "CredentialsProviderError")
    return [
      "unavailable",
      `: no AWS credentials were found (${text}). Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or give this machine a role.`,
    ];
  if (status === 0) return ["unavailable", `/${key}: no answer from ${endpoint} (${text}).`];
  if (
    status < 400 ||
    (status >= 500 && status !== 501) ||
    PASSING_STATUSES.has(status) ||
    PASSING_CODES.has(name)
  )
    return ["unavailable", `/${key}: ${endpoint} answered ${answer}.`];
  if (status === 403)
    return [
      "misconfigured",
      `/${key}: the access key ${accessKeyId} was refused (${answer}). Let it list the bucket ${bucket}, and read, write and delete under the prefix.`,
    ];
  return [
    "misconfigured",
    `/${key}: ${endpoint} answered ${answer}. Check the settings under remote.storage.s3.`,
  ];
}
