import { Agent as HttpAgent } from "node:http";
import { Agent as HttpsAgent } from "node:https";
import { S3Client } from "@aws-sdk/client-s3";
import type { Settings } from "@millrace/runtime";

export type S3Settings = Pick<Settings, Extract<keyof Settings, `remote.storage.s3.${string}`>>;

const AGENT_OPTIONS = { keepAlive: true, maxSockets: 128, maxFreeSockets: 32 };
const FALLBACK_REGION = "us-east-1";

/** It finds its credentials as AWS's tools do, and makes one try at each request. */
export async function createS3Client(settings: S3Settings): Promise<S3Client> {
  // The warning is about the library's future releases, and would break up a log of JSON lines.
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= "true";
  const endpoint = settings["remote.storage.s3.endpoint"];
  return new S3Client({
    endpoint,
    region: settings["remote.storage.s3.region"] ?? (await usualRegion()),
    forcePathStyle: settings["remote.storage.s3.path.style"] ?? endpoint !== undefined,
    maxAttempts: 1,
    // Uploads are checked by the hash in their signature, which S3's relatives know better than these checksums.
    requestChecksumCalculation: "WHEN_REQUIRED",
    responseChecksumValidation: "WHEN_REQUIRED",
    expectContinueHeader: false,
    requestHandler: {
      httpAgent: new HttpAgent(AGENT_OPTIONS),
      httpsAgent: new HttpsAgent(AGENT_OPTIONS),
      socketAcquisitionWarningTimeout: 2 ** 31 - 1,
    },
  });
}

async function usualRegion(): Promise<string> {
  const { AWS_REGION, AWS_DEFAULT_REGION } = process.env;
  return AWS_REGION || AWS_DEFAULT_REGION || new S3Client().config.region().catch(() => FALLBACK_REGION);
}
