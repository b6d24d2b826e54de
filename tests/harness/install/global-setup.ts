import { requireZooKeeper } from "@millrace/zookeeper/server";
import { ensureDebianPackage } from "./debian.ts";

/** Installs what many tests need before any starts, so that none spends its time limit on a download. */
export async function setup(): Promise<void> {
  await ensureDebianPackage("openssl");
  await requireZooKeeper({ onProgress: console.error });
}
