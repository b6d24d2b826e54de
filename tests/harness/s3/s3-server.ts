import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdir, mkdtemp, rm } from "node:fs/promises";
import { devNull, tmpdir } from "node:os";
import { join } from "node:path";
import { until } from "@millrace/runtime/testing";
import { condaProgram } from "../install/index.ts";
import { freePorts } from "../java/index.ts";
import { FaultProxy } from "./fault-proxy.ts";
import { openTestStore, type TestStore } from "./test-store.ts";

const MINIO = "minio-server=2025.01.20.14.49.07";
export const S3_BUCKET = "millrace";
export const S3_REGION = "eu-west-1";
export const S3_KMS_KEY = "test-key";
/** With these, AWS's library reads none of the user's credentials and asks no metadata service. */
export const S3_ENVIRONMENT = {
  AWS_ACCESS_KEY_ID: "millrace-test",
  AWS_SECRET_ACCESS_KEY: "millrace-test-secret",
  AWS_SESSION_TOKEN: "",
  AWS_PROFILE: "",
  AWS_WEB_IDENTITY_TOKEN_FILE: "",
  AWS_CONTAINER_CREDENTIALS_FULL_URI: "",
  AWS_CONTAINER_CREDENTIALS_RELATIVE_URI: "",
  AWS_EC2_METADATA_DISABLED: "true",
  AWS_CONFIG_FILE: devNull,
  AWS_SHARED_CREDENTIALS_FILE: devNull,
};

export interface S3Server {
  /** The server's own URL, with no faults. */
  readonly endpoint: string;
  readonly proxy: FaultProxy;
  /** A new prefix. Its settings lead through the proxy. */
  newStore(): Promise<TestStore>;
  /** Ends the server and deletes its data. */
  stop(): Promise<void>;
}

/** Starts MinIO on loopback with one bucket, and gives this process its keys. */
export async function startS3Server(): Promise<S3Server> {
  Object.assign(process.env, S3_ENVIRONMENT);
  const { endpoint, stop } = await startMinio();
  const proxy = await FaultProxy.start(endpoint);
  let storeCount = 0;
  return {
    endpoint,
    proxy,
    async newStore() {
      const url = `s3://${S3_BUCKET}/tests/store-${++storeCount}`;
      const settings = {
        "remote.storage.url": url,
        "remote.storage.s3.endpoint": proxy.endpoint,
        "remote.storage.s3.region": S3_REGION,
      };
      const open: TestStore["open"] = () =>
        openTestStore({ ...settings, "remote.storage.s3.endpoint": endpoint });
      async function remove(): Promise<void> {
        const store = await open();
        for await (const { key } of store.list("")) await store.delete(key);
        store.close();
      }
      return { url, settings, env: S3_ENVIRONMENT, open, remove };
    },
    async stop() {
      await proxy.stop();
      await stop();
    },
  };
}

async function startMinio(): Promise<{ endpoint: string; stop(): Promise<void> }> {
  const program = await condaProgram("minio", MINIO);
  const home = await mkdtemp(join(tmpdir(), "millrace-s3-"));
  await mkdir(join(home, "data", S3_BUCKET), { recursive: true });
  const address = `127.0.0.1:${(await freePorts(1))[0]}`;
  const child = spawn(program, ["server", "--quiet", "--address", address, join(home, "data")], {
    stdio: ["ignore", "ignore", "pipe"],
    env: {
      HOME: home,
      MINIO_ROOT_USER: S3_ENVIRONMENT.AWS_ACCESS_KEY_ID,
      MINIO_ROOT_PASSWORD: S3_ENVIRONMENT.AWS_SECRET_ACCESS_KEY,
      MINIO_SITE_REGION: S3_REGION,
      MINIO_KMS_SECRET_KEY: `${S3_KMS_KEY}:${Buffer.alloc(32, 7).toString("base64")}`,
      // It looks for no update, reports to nobody, and accepts a folder on the root disk.
      MINIO_UPDATE: "off",
      MINIO_CALLHOME_ENABLE: "off",
      MINIO_BROWSER: "off",
      MINIO_CI_CD: "on",
    },
  });
  let log = "";
  child.stderr.on("data", (text) => {
    log = (log + text).slice(-4000);
  });
  const kill = (): void => void child.kill("SIGKILL");
  const exited = once(child, "close");
  process.once("exit", kill);
  async function stop(): Promise<void> {
    process.off("exit", kill);
    kill();
    await exited;
    await rm(home, { recursive: true, force: true });
  }

  const endpoint = `http://${address}`;
  try {
    await until(
      async () => child.exitCode !== null || (await fetch(`${endpoint}/minio/health/cluster`)).ok,
      60_000,
    );
    if (child.exitCode !== null) throw new Error(`It ended with status ${child.exitCode}.`);
  } catch (cause) {
    await stop();
    throw new Error(`MinIO did not start:\n${log}`, { cause });
  }
  return { endpoint, stop };
}
