import { ADOPTION_PATH, decodeAdoption, retrying, type Session } from "@millrace/zookeeper";
import type { ChangeQueue } from "./change-queue.ts";

/** Lets go of each feature that `millrace adopt --enable` takes off the marker. The controller then finalizes it as usual. */
export function watchHeldFeatures(
  session: Session,
  queue: ChangeQueue,
  onError: (error: unknown) => void,
): void {
  const read = async (): Promise<void> => {
    const node = await retrying(() => session.get(ADOPTION_PATH, onChange));
    if (node === undefined) return;
    const { heldFeatures } = decodeAdoption(node.data);
    queue.post(({ features }) => {
      features.held = features.held.filter((name) => heldFeatures.includes(name));
    });
  };
  const onChange = (): void => void read().catch(onError);
  onChange();
}
