import type { Session } from "../connect/session.ts";
import { atMostOne, CommandError } from "../input/usage.ts";
import { pluralize, table } from "../output/format.ts";
import { printNote, write } from "../output/terminal.ts";
import { readSchemaFile, type SchemaFileFlags } from "./schema-file.ts";
import { hunksOf } from "./unified-diff.ts";

type Args = readonly string[];

interface VersionFlags {
  readonly schemaVersion?: number;
}

interface RuleFlags {
  readonly set?: string;
  readonly reset?: true;
  readonly force?: true;
}

const stateOf = ({ deleted }: { deleted: boolean }): string => (deleted ? "deleted" : "live");

export async function list(session: Session, flags: { deleted?: true }, [subject]: Args): Promise<void> {
  const admin = await session.admin();
  if (subject !== undefined) {
    const { versions } = await admin.describeSubject({ subject, includeDeleted: flags.deleted });
    const rows = versions.map((each) => [each.version, each.id, each.type, stateOf(each)]);
    return session.show(versions, table(["VERSION", "ID", "TYPE", "STATE"], rows));
  }
  const { subjects } = await admin.listSubjects({ includeDeleted: flags.deleted });
  const rows = subjects.map((each) => [
    each.name,
    each.type,
    each.versionCount,
    each.latestVersion,
    each.latestId,
    each.config?.compatibility,
    stateOf(each),
  ]);
  return session.show(
    subjects,
    table(["SUBJECT", "TYPE", "VERSIONS", "LATEST", "ID", "COMPATIBILITY", "STATE"], rows),
  );
}

export async function get(
  session: Session,
  flags: VersionFlags & { id?: number },
  [subject]: Args,
): Promise<void> {
  atMostOne(flags, ["id", "schemaVersion"]);
  if ((subject === undefined) === (flags.id === undefined))
    throw new CommandError("Give either a subject or --id.");
  const request = { id: flags.id, subject, version: flags.schemaVersion, includeFormattedText: true };
  const { schema, formattedText } = await (await session.admin()).describeSchema(request);
  for (const reference of session.isJson ? [] : schema.references)
    printNote(`It references ${reference.name}=${reference.subject}:${reference.version}.`);
  // A file that is made of this must hold the same schema, so only a terminal gets escapes.
  if (session.isJson || process.stdout.isTTY) return session.show(schema, formattedText.split("\n"));
  return write(`${formattedText}\n`);
}

export async function register(
  session: Session,
  flags: SchemaFileFlags & { normalize?: true },
  [subject, path = ""]: Args,
): Promise<void> {
  const request = { subject, ...(await readSchemaFile(path, flags)), normalize: flags.normalize };
  const { id, version } = await (await session.admin()).registerSchema(request);
  return session.show({ subject, version, id }, [
    `The schema is version ${version} of ${subject}, with id ${id}.`,
  ]);
}

export async function check(
  session: Session,
  flags: SchemaFileFlags & VersionFlags,
  [subject, path = ""]: Args,
): Promise<void> {
  const request = { subject, ...(await readSchemaFile(path, flags)), version: flags.schemaVersion };
  const { compatible, problems } = await (await session.admin()).checkSchema(request);
  if (!compatible) process.exitCode = 1;
  return session.show({ compatible, problems }, [
    `The schema is ${compatible ? "" : "not "}compatible with ${subject}.`,
    ...problems.map((problem) => `  ${problem}`),
  ]);
}

export async function diff(
  session: Session,
  flags: { from?: number; to?: number },
  [subject]: Args,
): Promise<void> {
  const request = { subject, fromVersion: flags.from, toVersion: flags.to };
  const compared = await (await session.admin()).compareSchemas(request);
  const hunks = hunksOf(compared.lines);
  const heading = [
    `--- ${subject} version ${compared.fromVersion}`,
    `+++ ${subject} version ${compared.toVersion}`,
  ];
  return session.show(compared, hunks.length === 0 ? [] : [...heading, ...hunks]);
}

export async function remove(
  session: Session,
  { schemaVersion: version, permanent }: VersionFlags & { permanent?: true },
  [subject]: Args,
): Promise<void> {
  const { versions } = await (await session.admin()).deleteSubject({ subject, version, permanent });
  const what = version === undefined ? pluralize(versions.length, "version") : `version ${version}`;
  return session.show({ subject, versions }, [
    permanent ? `Removed ${what} of ${subject} for good.` : `Soft-deleted ${what} of ${subject}.`,
  ]);
}

async function showOrChange(
  rule: "compatibility" | "mode",
  session: Session,
  flags: RuleFlags,
  subject: string | undefined,
): Promise<void> {
  const isChange = atMostOne(flags, ["set", "reset"]) !== undefined;
  if (flags.force && flags.set !== "IMPORT") throw new CommandError("--force goes with --set import.");
  // An unset shell variable must not change every subject.
  if (subject === "")
    throw new CommandError("The subject is empty. Leave it out to mean the whole registry.");
  const admin = await session.admin();
  const { config: now } = await (isChange
    ? admin.alterSchemaConfig({ subject, [rule]: flags.set ?? "", force: flags.force })
    : admin.describeSchemaConfig({ subject }));
  const isOwn = rule === "mode" ? now?.hasOwnMode : now?.hasOwnCompatibility;
  const source = isOwn ? "" : subject === undefined ? " (the default)" : " (the registry's)";
  return session.show({ subject, [rule]: now?.[rule], isOwn }, [`${now?.[rule]}${source}`]);
}

export function config(session: Session, flags: RuleFlags, [subject]: Args): Promise<void> {
  return showOrChange("compatibility", session, flags, subject);
}

export function mode(session: Session, flags: RuleFlags, [subject]: Args): Promise<void> {
  return showOrChange("mode", session, flags, subject);
}
