import { quote } from "../model/errors.ts";
import { checkRoom, type RegistryContext } from "./context.ts";
import { RegistryError } from "./errors.ts";
import { modeRecord } from "./records.ts";
import type { RegistryState } from "./state.ts";
import { checkSubject } from "./subjects.ts";
import type { Change, Scope } from "./types.ts";

const MODES = ["READWRITE", "READONLY", "READONLY_OVERRIDE", "IMPORT"];

/** A subject's own mode wins, unless that of the registry is READONLY_OVERRIDE. */
export function modeInForce(state: RegistryState, scope: Scope): string {
  const global = state.mode(null) ?? "READWRITE";
  return global === "READONLY_OVERRIDE" ? global : (state.mode(scope) ?? global);
}

export function ownMode(state: RegistryState, scope: Scope): string {
  const mode = scope === null ? modeInForce(state, null) : state.mode(scope);
  if (mode !== undefined) return mode;
  throw new RegistryError("NO_SUBJECT_MODE", `Subject '${scope}' does not have a mode of its own.`);
}

export function checkWritable(state: RegistryState, scope: Scope): void {
  const mode = modeInForce(state, scope);
  if (mode === "READWRITE" || mode === "IMPORT") return;
  const what = scope === null ? "The registry" : `Subject '${scope}'`;
  throw new RegistryError("NOT_PERMITTED", `${what} is in the mode ${mode}. Set it to READWRITE first.`);
}

export function setMode(
  context: RegistryContext,
  scope: Scope,
  name: string,
  force: boolean,
): Change<string> {
  const { state } = context;
  const mode = name.toUpperCase();
  if (!MODES.includes(mode))
    throw new RegistryError("INVALID_MODE", `The mode ${quote(name)} is not one of ${MODES.join(", ")}.`);
  if (scope !== null) checkSubject(scope);
  if (scope !== null && state.mode(scope) === undefined) checkRoom(context, scope.length);
  if (mode === "IMPORT" && !force && modeInForce(state, scope) !== "IMPORT") {
    const isLive = (subject: string): boolean => state.versionsOf(subject).some(({ deleted }) => !deleted);
    if ((scope === null ? state.subjects() : [scope]).some(isLive))
      throw new RegistryError(
        "NOT_PERMITTED",
        "Cannot import, since there are live subjects. Add force=true.",
      );
  }
  return { records: state.mode(scope) === mode ? [] : [modeRecord(scope, mode)], result: mode };
}

/** Gives the mode that it had. */
export function deleteMode({ state }: RegistryContext, scope: Scope): Change<string> {
  const mode = state.mode(scope);
  if (mode !== undefined)
    return { records: state.tombstonesFor({ keytype: "MODE", subject: scope }), result: mode };
  if (scope === null) return { records: [], result: modeInForce(state, null) };
  throw new RegistryError("SUBJECT_NOT_FOUND", `Subject '${scope}' does not have a mode of its own.`);
}
