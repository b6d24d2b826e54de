import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { parseSettings } from "@millrace/runtime";
import { testHost } from "@millrace/runtime/testing";
import { onTestFinished } from "vitest";
import { openStore } from "../client/open-store.ts";
import type { Session, Store } from "../store.ts";
import { FaultyProxy } from "./proxy.ts";

export function temporaryFolder(): { path: string; remove(): void } {
  const path = mkdtempSync(join(tmpdir(), "millrace-zookeeper-"));
  return { path, remove: () => rmSync(path, { recursive: true, force: true }) };
}

export function folderForTest(): string {
  const folder = temporaryFolder();
  onTestFinished(folder.remove);
  return folder.path;
}

export function storeAt(connect: string, settings: Record<string, string> = {}): Store {
  const timeouts = { "zookeeper.session.timeout.ms": "30000", "zookeeper.connection.timeout.ms": "30000" };
  return openStore(testHost(), parseSettings({ "zookeeper.connect": connect, ...timeouts, ...settings }));
}

export async function sessionForTest(store: Store): Promise<Session> {
  const session = await store.connect();
  onTestFinished(() => session.close());
  return session;
}

export async function proxyForTest(targetPort: number): Promise<{ proxy: FaultyProxy; address: string }> {
  const proxy = new FaultyProxy(targetPort);
  onTestFinished(() => proxy.close());
  return { proxy, address: await proxy.listen() };
}
