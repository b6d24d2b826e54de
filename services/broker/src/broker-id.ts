import {
  errorMessage,
  hasGivenId,
  MAX_INT,
  OperatingFault,
  type Settings,
  UNASSIGNED_ID,
  withId,
} from "@millrace/runtime";
import { type FileSystem, LogDirError, readIdentity } from "@millrace/storage";
import { generateBrokerId, type Store } from "@millrace/zookeeper";

export interface BrokerIdOptions {
  readonly settings: Settings;
  readonly store: Store;
  readonly disk: FileSystem;
  readonly signal?: AbortSignal | undefined;
}

/** A folder that cannot be read goes offline later. Here it matters only if no other names the broker. */
function storedId({ settings, disk }: BrokerIdOptions): number | undefined {
  const ids = new Set<number>();
  let unreadable: string | undefined;
  for (const folder of settings["log.dirs"]) {
    try {
      const identity = readIdentity(disk, folder);
      if (identity !== undefined) ids.add(identity.brokerId);
    } catch (error) {
      if (error instanceof LogDirError) throw error;
      unreadable = `${folder} cannot be read (${errorMessage(error)})`;
    }
  }
  if (ids.size > 1) {
    throw new OperatingFault(
      `log.dirs: the folders belong to brokers ${[...ids].join(" and ")}. List only those of one broker.`,
    );
  }
  if (ids.size === 0 && unreadable !== undefined && settings["broker.id"] === UNASSIGNED_ID)
    throw new OperatingFault(
      `log.dirs: ${unreadable}, and may hold this broker's id. Repair it, or set broker.id.`,
    );
  return [...ids][0];
}

async function generatedId({ settings, store, signal }: BrokerIdOptions): Promise<number> {
  if (!settings["broker.id.generation.enable"]) {
    throw new OperatingFault(
      "broker.id: it is -1, and log.dirs holds no id. Give one, or set broker.id.generation.enable=true.",
    );
  }
  const session = await store.connect(signal);
  try {
    const id = await generateBrokerId(session, settings["reserved.broker.max.id"]);
    if (id > MAX_INT) throw new OperatingFault("reserved.broker.max.id: no id is left above it. Lower it.");
    return id;
  } finally {
    await session.close();
  }
}

/** Finds the id of a broker that was given none: that of its folders, or else the default or a generated one. */
export async function withBrokerId(options: BrokerIdOptions): Promise<Settings> {
  const { settings } = options;
  const id = settings["broker.id"];
  if (hasGivenId(settings)) return settings;
  const resolved = storedId(options) ?? (id === UNASSIGNED_ID ? await generatedId(options) : id);
  return resolved === id ? settings : withId(settings, resolved);
}
