/** Leaves in a broker's log folders what the four services need to start from Kafka's own settings file. */
import { open, readFile, rename, rm } from "node:fs/promises";
import { join } from "node:path";
import {
  ADOPTED_FILE,
  authenticationSetting,
  encodeAdoptedFile,
  findInLogDirs,
  listenerName,
  listenerProtocol,
  SERVICE_IDENTITY_FILE,
  type Settings,
  systemRandom,
  usesTls,
} from "@millrace/runtime";
import { createServiceIdentity } from "@millrace/security/service-identity";
import { createSystemDisk } from "@millrace/storage";
import { ignoring, retrying, SERVICE_IDENTITY_PATH, type Session } from "@millrace/zookeeper";

const OWNER_ONLY = 0o600;

/** Plaintext between the services would be a way around Kafka's authentication, or would undo its encryption. */
function needsIdentity(settings: Settings): boolean {
  if (settings.given.has("rpc.security.protocol") || settings["rpc.allow.unauthenticated"]) return false;
  const hasTls = settings.listeners.some((entry) => usesTls(listenerProtocol(settings, listenerName(entry))));
  return hasTls || authenticationSetting(settings) !== undefined;
}

/**
 * The first machine makes it, and the others get it through ZooKeeper. Whoever may read it there may also read and
 * change the cluster's users.
 */
async function sharedIdentity(session: Session, settings: Settings): Promise<string | undefined> {
  const read = async (): Promise<string | undefined> =>
    (await retrying(() => session.get(SERVICE_IDENTITY_PATH)))?.data;
  const stored = await read();
  if (stored !== undefined) return stored;
  // A ZooKeeper that was rebuilt has lost it.
  const local = findInLogDirs(settings, SERVICE_IDENTITY_FILE);
  if (local === undefined && !needsIdentity(settings)) return undefined;
  const identity =
    local === undefined
      ? await createServiceIdentity(settings["rpc.ssl.service.name"], session.clock.nowMs(), systemRandom)
      : await readFile(local, "utf8");
  await retrying(() => session.create(SERVICE_IDENTITY_PATH, identity)).catch(ignoring("node-exists"));
  return read();
}

async function replaceFile(path: string, text: string): Promise<void> {
  const file = await open(`${path}.tmp`, "w", OWNER_ONLY);
  try {
    await file.writeFile(text);
    await file.sync();
  } finally {
    await file.close();
  }
  await rename(`${path}.tmp`, path);
}

function existingFolders(settings: Settings): string[] {
  const disk = createSystemDisk();
  return settings["log.dirs"].filter((folder) => disk.stat(folder)?.isFolder);
}

/** It may be killed at any point and run again. */
export async function prepareServices(session: Session, settings: Settings): Promise<void> {
  const identity = await sharedIdentity(session, settings);
  const disk = createSystemDisk();
  for (const folder of existingFolders(settings)) {
    if (identity !== undefined) await replaceFile(join(folder, SERVICE_IDENTITY_FILE), identity);
    await replaceFile(join(folder, ADOPTED_FILE), encodeAdoptedFile(settings));
    await disk.syncFolder(folder);
  }
}

export async function removeServiceFiles(settings: Settings): Promise<void> {
  for (const folder of existingFolders(settings))
    for (const name of [ADOPTED_FILE, SERVICE_IDENTITY_FILE]) await rm(join(folder, name), { force: true });
}
