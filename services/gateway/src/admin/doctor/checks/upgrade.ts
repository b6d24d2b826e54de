import type { Problem } from "../../../messages/types.ts";
import { upgradeWaitingFor } from "../../features.ts";
import { type CheckInput, NOTICE, problemWith } from "./check.ts";

/** Only a notice, since each step of a rolling upgrade waits for doctor to find nothing worse. */
export function checkUpgrade({ client }: CheckInput): Problem[] {
  return problemWith(
    NOTICE,
    upgradeWaitingFor(client.image),
    "service",
    "must still be upgraded, and new protocols stay off until then.",
    "Restart each with the newest release. One that is gone for good counts for five more minutes, or until it is drained if it is a broker.",
  );
}
