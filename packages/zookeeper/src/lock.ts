import { OperatingFault, sleep } from "@millrace/runtime";
import { ignoring } from "./errors.ts";
import { ensurePath, retrying } from "./recipes.ts";
import { parentOf } from "./requests.ts";
import { ANY_VERSION, type Session } from "./store.ts";

const RETRY_MS = 100;
const TIMEOUT_MS = 10 * 60_000;

export interface Lock {
  readonly path: string;
  /** The command that takes it. */
  readonly command: string;
  /** Called once if another session has to release it first. */
  readonly onWait?: (() => void) | undefined;
}

async function acquire(session: Session, { path, command, onWait }: Lock): Promise<void> {
  await ensurePath(session, parentOf(path));
  for (let waitedMs = 0; waitedMs < TIMEOUT_MS; waitedMs += RETRY_MS) {
    const holder = await session.exists(path);
    if (holder?.ephemeralOwner === session.id) return;
    if (holder === undefined) {
      await session.create(path, "", { ephemeral: true }).catch(ignoring("node-exists"));
    } else {
      if (waitedMs === 0) onWait?.();
      await sleep(session.clock, RETRY_MS);
    }
  }
  throw new OperatingFault(`Another ${command} has held ${path} for ten minutes. Stop it.`);
}

/** The lock ends with its session, after which that session can write nothing more. */
export async function withLock<Result>(
  session: Session,
  lock: Lock,
  work: () => Promise<Result>,
): Promise<Result> {
  await retrying(() => acquire(session, lock));
  try {
    return await work();
  } finally {
    await retrying(async () => {
      if ((await session.exists(lock.path))?.ephemeralOwner === session.id)
        await session.remove(lock.path, ANY_VERSION);
    });
  }
}
