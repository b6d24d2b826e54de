import type { Session } from "./connect/session.ts";
import { actionOf, required } from "./input/usage.ts";
import { table, timeText } from "./output/format.ts";
import { printNote } from "./output/terminal.ts";

interface Flags extends Partial<Record<"list" | "create" | "renew" | "expire", true>> {
  readonly id?: string;
  readonly ownerPrincipal?: string;
  readonly renewerPrincipal?: string[];
  readonly maxLifeTimePeriod?: number;
  readonly renewTimePeriod?: number;
  readonly expiryTimePeriod?: number;
}

export function tokens(session: Session, flags: Flags): Promise<void> {
  const action = actionOf(flags, {
    list: ["ownerPrincipal"],
    create: ["ownerPrincipal", "renewerPrincipal", "maxLifeTimePeriod"],
    renew: ["id", "renewTimePeriod"],
    expire: ["id", "expiryTimePeriod"],
  });
  return { list, create, renew, expire }[action](session, flags);
}

/** Kafka's tool takes -1 for the default. */
const periodOf = (ms = 0): number => Math.max(ms, 0);

async function list(session: Session, { ownerPrincipal }: Flags): Promise<void> {
  const principals = ownerPrincipal === undefined ? [] : [ownerPrincipal];
  const found = (await (await session.admin()).listTokens({ principals })).tokens;
  if (found.length === 0 && !session.isJson) return printNote("There is no token that you may see.");
  const rows = found.map(({ id, owner, requester, renewers, expiresAtMs, maxExpiresAtMs }) => [
    id,
    owner,
    requester,
    renewers.join(",") || undefined,
    timeText(expiresAtMs),
    timeText(maxExpiresAtMs),
  ]);
  await session.show(
    found,
    table(["ID", "OWNER", "REQUESTER", "RENEWERS", "EXPIRES", "RENEWABLE UNTIL"], rows),
  );
}

async function create(session: Session, flags: Flags): Promise<void> {
  const { token, password } = await (await session.admin()).createToken({
    owner: flags.ownerPrincipal,
    renewers: flags.renewerPrincipal,
    maxLifetimeMs: periodOf(flags.maxLifeTimePeriod),
  });
  await session.show({ ...token, password }, [
    `Created a token for ${token?.owner}, which expires at ${timeText(token?.expiresAtMs ?? 0)}. A Kafka client logs in with SCRAM and:`,
    `  username="${token?.id}" password="${password}" tokenauth="true"`,
  ]);
}

async function renew(session: Session, flags: Flags): Promise<void> {
  const id = required(flags, "id", "renew");
  const { expiresAtMs } = await (await session.admin()).renewToken({
    id,
    periodMs: periodOf(flags.renewTimePeriod),
  });
  await session.show({ id, expiresAtMs }, [`Token ${id} now expires at ${timeText(expiresAtMs)}.`]);
}

async function expire(session: Session, flags: Flags): Promise<void> {
  const id = required(flags, "id", "expire");
  const periodMs = periodOf(flags.expiryTimePeriod);
  const { expiresAtMs } = await (await session.admin()).expireToken({ id, periodMs });
  await session.show({ id, expiresAtMs }, [
    periodMs === 0 ? `Removed token ${id}.` : `Token ${id} now expires at ${timeText(expiresAtMs)}.`,
  ]);
}
