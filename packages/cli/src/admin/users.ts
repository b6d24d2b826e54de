import type { Api } from "@millrace/client";
import type { Session } from "./connect/session.ts";
import { readAll, textOf } from "./input/files.ts";
import { askSecret } from "./input/prompt.ts";
import { actionOf, CommandError, required } from "./input/usage.ts";
import { table } from "./output/format.ts";

const MAX_PASSWORD_BYTES = 4096;
const MECHANISMS = { "SCRAM-SHA-256": "sha-256", "SCRAM-SHA-512": "sha-512" } as const;

interface Flags extends Partial<Record<"list" | "create" | "alter" | "delete" | "whoami", true>> {
  readonly user?: string;
  readonly newPassword?: string;
  readonly mechanism?: keyof typeof MECHANISMS;
  readonly iterations?: number;
}

export function users(session: Session, flags: Flags): Promise<void> {
  const setting = ["user", "newPassword", "mechanism", "iterations"] as const;
  const action = actionOf(flags, {
    list: ["user"],
    create: setting,
    alter: setting,
    delete: ["user", "mechanism"],
    whoami: [],
  });
  return { list, create: setPassword, alter: setPassword, delete: remove, whoami }[action](session, flags);
}

async function list(session: Session, { user }: Flags): Promise<void> {
  const found = (await (await session.admin()).listUsers()).users.filter(
    ({ name }) => user === undefined || name === user,
  );
  if (user !== undefined && found.length === 0) throw new CommandError(`There is no user ${user}.`);
  const rows = found.flatMap(({ name, credentials }) =>
    credentials.map(({ mechanism, iterations }) => [name, `SCRAM-${mechanism.toUpperCase()}`, iterations]),
  );
  await session.show(found, table(["USER", "MECHANISM", "ITERATIONS"], rows));
}

async function newPasswordOf(name: string): Promise<string> {
  if (process.stdin.isTTY) {
    const password = await askSecret(`New password of ${name}: `);
    if (password === (await askSecret("Again: "))) return password;
    throw new CommandError("The two passwords differ.");
  }
  const text = await textOf(
    await readAll(process.stdin, "Standard input", MAX_PASSWORD_BYTES),
    "Standard input",
  );
  const password = text.replace(/[\r\n]+$/, "");
  if (/^[^\r\n\0\ufffd]+$/.test(password)) return password;
  throw new CommandError(
    "Give the new password as one line of UTF-8 on standard input, or with --new-password.",
  );
}

async function setPassword(session: Session, flags: Flags): Promise<void> {
  const name = required(flags, "user", flags.create ? "create" : "alter");
  const admin = await session.admin();
  const exists = (await admin.listUsers()).users.some((user) => user.name === name);
  if (name.startsWith("User:") && !exists)
    throw new CommandError(`Give the name alone: --user ${name.slice("User:".length)}`);
  if (flags.create && exists)
    throw new CommandError(`The user ${name} exists already. --alter changes its password.`);
  if (flags.alter && !exists) throw new CommandError(`There is no user ${name}. --create adds one.`);
  const password = flags.newPassword ?? (await newPasswordOf(name));
  await admin.setUser({ name, password, mechanism: mechanismOf(flags), iterations: flags.iterations });
  await session.show({ user: name }, [
    flags.create ? `Created user ${name}.` : `Changed the password of ${name}.`,
  ]);
}

function mechanismOf({ mechanism }: Flags): Api.ScramMechanism | undefined {
  return mechanism && MECHANISMS[mechanism];
}

async function remove(session: Session, flags: Flags): Promise<void> {
  const name = required(flags, "user", "delete");
  await (await session.admin()).deleteUser({ name, mechanism: mechanismOf(flags) });
  await session.show({ user: name }, [
    flags.mechanism
      ? `Deleted the ${flags.mechanism} password of ${name}.`
      : `Deleted user ${name}. Its ACLs and quotas stay.`,
  ]);
}

async function whoami(session: Session): Promise<void> {
  const caller = await (await session.admin()).describeCaller();
  await session.show(caller, [caller.principal]);
}
