import { isStoreError } from "./errors.ts";
import { parentOf } from "./requests.ts";
import type { Session } from "./store.ts";

const MAX_ATTEMPTS = 10;

/** Repeats a step that is safe to repeat when the connection drops. Each try waits for the reconnection. */
export async function retrying<T>(step: () => Promise<T>): Promise<T> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await step();
    } catch (error) {
      if (attempt === MAX_ATTEMPTS || !isStoreError(error, "connection-loss")) throw error;
    }
  }
}

/** Creates whichever of the path and its ancestors are missing, empty and persistent. */
export async function ensurePath(session: Session, path: string): Promise<void> {
  if (path === "/" || (await retrying(() => session.exists(path))) !== undefined) return;
  await ensurePath(session, parentOf(path));
  try {
    await retrying(() => session.create(path, ""));
  } catch (error) {
    if (!isStoreError(error, "node-exists")) throw error;
  }
}
