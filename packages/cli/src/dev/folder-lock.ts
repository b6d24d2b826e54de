import { createHash } from "node:crypto";
import { once } from "node:events";
import { realpathSync, rmSync } from "node:fs";
import { connect, createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { OperatingFault, systemErrorCode } from "@millrace/runtime";

/** Holds the folder until this process ends. The lock is a socket, so the system frees it even after a kill. */
export async function lockFolder(dataDir: string): Promise<void> {
  const name = `millrace-${createHash("sha256").update(realpathSync(dataDir)).digest("hex").slice(0, 24)}`;
  const server = createServer((socket) => socket.destroy()).unref();
  try {
    await once(server.listen(await socketAddress(name)), "listening");
  } catch (cause) {
    if (systemErrorCode(cause) !== "EADDRINUSE") throw cause;
    throw new OperatingFault(
      `${dataDir} is in use by another millrace dev. Stop that one, or give another --data-dir.`,
    );
  }
}

async function socketAddress(name: string): Promise<string> {
  if (process.platform === "linux") return `\0${name}`;
  if (process.platform === "win32") return `\\\\.\\pipe\\${name}`;

  // Elsewhere a socket is a file, which outlives its process.
  const path = join(tmpdir(), name);
  const probe = connect(path);
  await once(probe, "connect").catch(() => rmSync(path, { force: true }));
  probe.destroy();
  return path;
}
