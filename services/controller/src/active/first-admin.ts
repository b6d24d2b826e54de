import type { ScramCredentialUpsertion } from "@millrace/protocol";
import { OperatingFault, type Random, type Settings } from "@millrace/runtime";
import {
  MIN_ITERATIONS,
  planAlterScramCredentials,
  SCRAM_MECHANISMS,
  saltFrom,
  saltPassword,
} from "@millrace/security";
import type { ClusterState } from "../state/cluster-state.ts";

/** The credentials of the user that the settings name, one for each mechanism. None if they name nobody. */
export async function firstAdminCredentials(
  settings: Settings,
  random: Random,
): Promise<ScramCredentialUpsertion[]> {
  const { "bootstrap.admin.username": name, "bootstrap.admin.password": password } = settings;
  if (name === undefined && password === undefined) return [];
  if (name === undefined || password === undefined) {
    throw new OperatingFault(
      "bootstrap.admin.username and bootstrap.admin.password go together. Set both, or neither.",
    );
  }
  return Promise.all(
    SCRAM_MECHANISMS.map(async (mechanism) => {
      const salt = saltFrom(random.bytes(16));
      const saltedPassword = await saltPassword(mechanism, password, salt, MIN_ITERATIONS);
      return { name, mechanism: mechanism.type, iterations: MIN_ITERATIONS, salt, saltedPassword };
    }),
  );
}

/** Only while there is no SCRAM user at all, so that a changed password or a removed user stays that way. */
export function createFirstAdmin(state: ClusterState, upsertions: ScramCredentialUpsertion[]): void {
  const users = [...state.configs("users").values()];
  if (users.some((values) => SCRAM_MECHANISMS.some(({ name }) => values[name] !== undefined))) return;
  for (const { type, name, values } of planAlterScramCredentials(state, { deletions: [], upsertions })
    .configs) {
    state.setConfig(type, name, values);
    state.changes.logMessages.push({ level: "info", message: `Created the first user, ${name}.` });
  }
}
