import type { RegistryContext } from "./context.ts";
import { RegistryError } from "./errors.ts";
import { checkWritable } from "./modes.ts";
import { deleteSubjectRecord, lastIdRecord, versionRecord } from "./records.ts";
import type { RegistryState } from "./state.ts";
import { findVersion, listVersions, visible } from "./subjects.ts";
import type { Change, RegistryRecord, StoredVersion, VersionChoice } from "./types.ts";

/** A soft-deleted referrer's id still resolves, so its records still need what it refers to. */
function checkUnreferenced(
  state: RegistryState,
  versions: readonly StoredVersion[],
  permanent: boolean,
): void {
  const going = new Set(versions);
  for (const target of versions) {
    const referrer = state
      .referrersOf(target)
      .find((each) => (permanent || !each.deleted) && !going.has(each));
    if (referrer === undefined) continue;
    const message = `The schema with the id ${referrer.id} refers to version ${target.version} of subject '${target.subject}'. Delete it ${permanent ? "permanently " : ""}first.`;
    throw new RegistryError("REFERENCE_EXISTS", message);
  }
}

/** A subject's config and mode go with its last live version. */
function settingTombstones(state: RegistryState, subject: string): RegistryRecord[] {
  return [
    ...(state.config(subject) === undefined ? [] : state.tombstonesFor({ keytype: "CONFIG", subject })),
    ...(state.mode(subject) === undefined ? [] : state.tombstonesFor({ keytype: "MODE", subject })),
  ];
}

function hardDeletion(state: RegistryState, versions: readonly StoredVersion[]): RegistryRecord[] {
  return [
    lastIdRecord(state.lastId),
    ...versions.flatMap(({ subject, version }) =>
      state.tombstonesFor({ keytype: "SCHEMA", subject, version }),
    ),
  ];
}

/** Gives the numbers of the versions that it deletes. */
export function deleteSubject(
  { state }: RegistryContext,
  subject: string,
  permanent: boolean,
): Change<number[]> {
  const all = listVersions(state, subject, "all");
  const live = visible(all, "live");
  checkWritable(state, subject);
  if (permanent && live.length > 0) {
    const message = `Subject '${subject}' was not deleted first before being permanently deleted.`;
    throw new RegistryError("SUBJECT_NOT_SOFT_DELETED", message);
  }
  if (!permanent && live.length === 0) {
    const message = `Subject '${subject}' was soft deleted. Set permanent=true to delete it permanently.`;
    throw new RegistryError("SUBJECT_SOFT_DELETED", message);
  }
  const going = permanent ? all : live;
  checkUnreferenced(state, going, permanent);
  // Compaction lets this record replace an earlier one, so it must cover what that one deleted too.
  const records = permanent
    ? hardDeletion(state, all)
    : [deleteSubjectRecord(subject, all.at(-1)?.version ?? 0), ...settingTombstones(state, subject)];
  return { records, result: going.map(({ version }) => version) };
}

/** Gives the version's number. */
export function deleteVersion(
  { state }: RegistryContext,
  subject: string,
  choice: VersionChoice,
  permanent: boolean,
): Change<number> {
  const newest = permanent && choice === "latest" ? state.versionsOf(subject).at(-1) : undefined;
  const stored = newest ?? findVersion(state, subject, choice, "all");
  const named = `Version ${stored.version} of subject '${subject}'`;
  checkWritable(state, subject);
  if (permanent && !stored.deleted) {
    const message = `${named} was not deleted first before being permanently deleted.`;
    throw new RegistryError("VERSION_NOT_SOFT_DELETED", message);
  }
  if (!permanent && stored.deleted) {
    const message = `${named} was soft deleted. Set permanent=true to delete it permanently.`;
    throw new RegistryError("VERSION_SOFT_DELETED", message);
  }
  checkUnreferenced(state, [stored], permanent);
  if (permanent) return { records: hardDeletion(state, [stored]), result: stored.version };
  const isLast = visible(state.versionsOf(subject), "live").length === 1;
  return {
    records: [
      versionRecord({ ...stored, deleted: true }),
      ...(isLast ? settingTombstones(state, subject) : []),
    ],
    result: stored.version,
  };
}
