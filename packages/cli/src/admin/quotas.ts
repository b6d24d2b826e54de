import type { Api } from "@millrace/client";
import type { Session } from "./connect/session.ts";
import { actionOf, atMostOne, CommandError, commaSeparated, configPairs } from "./input/usage.ts";
import { table } from "./output/format.ts";
import { printNote } from "./output/terminal.ts";

const LIMITS = ["producer_byte_rate", "consumer_byte_rate", "request_percentage"];
/** They get a column only when some entity has one. */
const RARE_LIMITS = ["controller_mutation_rate", "connection_creation_rate"];

interface Flags
  extends Partial<Record<"list" | "alter" | "userDefaults" | "clientDefaults" | "ipDefaults", true>> {
  readonly user?: string;
  readonly client?: string;
  readonly ip?: string;
  readonly addConfig?: string[];
  readonly deleteConfig?: string[];
}

export function quotas(session: Session, flags: Flags): Promise<void> {
  const action = actionOf(flags, { list: [], alter: ["addConfig", "deleteConfig"] });
  atMostOne(flags, ["user", "userDefaults"]);
  atMostOne(flags, ["client", "clientDefaults"]);
  atMostOne(flags, ["ip", "ipDefaults"]);
  if (flags.user === "" || flags.client === "" || flags.ip === "")
    throw new CommandError(
      "A name cannot be empty. For everybody, use --user-defaults, --client-defaults or --ip-defaults.",
    );
  const entity = {
    user: flags.userDefaults ? "" : flags.user,
    clientId: flags.clientDefaults ? "" : flags.client,
    ip: flags.ipDefaults ? "" : flags.ip,
  };
  return { list, alter }[action](session, entity, flags);
}

const nameText = (name: string | undefined): string | undefined => (name === "" ? "(default)" : name);

async function list(session: Session, filter: Api.QuotaEntity): Promise<void> {
  const found = (await (await session.admin()).listQuotas({ filter })).quotas;
  if (found.length === 0 && !session.isJson) return printNote("No quota is set.");
  const names = new Set(found.flatMap(({ values }) => values.map(({ name }) => name)));
  const limits = [...LIMITS, ...RARE_LIMITS.filter((limit) => names.has(limit))];
  const hasAddress = found.some(({ entity }) => entity?.ip !== undefined);
  const rows = found.map(({ entity, values }) => [
    nameText(entity?.user),
    nameText(entity?.clientId),
    ...(hasAddress ? [nameText(entity?.ip)] : []),
    ...limits.map((limit) => values.find(({ name }) => name === limit)?.value),
  ]);
  await session.show(
    found,
    table(
      ["USER", "CLIENT", ...(hasAddress ? ["IP"] : []), ...limits.map((limit) => limit.toUpperCase())],
      rows,
    ),
  );
}

async function alter(session: Session, entity: Api.QuotaEntity, flags: Flags): Promise<void> {
  const names = [
    entity.user !== undefined && `user ${nameText(entity.user)}`,
    entity.clientId !== undefined && `client ${nameText(entity.clientId)}`,
    entity.ip !== undefined && `address ${nameText(entity.ip)}`,
  ].filter(Boolean);
  if (names.length === 0)
    throw new CommandError(
      "--alter needs --user, --client, --user-defaults or --client-defaults, or else --ip or --ip-defaults.",
    );
  const set = configPairs(flags.addConfig).map(({ name, value }) => {
    if (!/^\d+(\.\d+)?(e\d+)?$/i.test(value))
      throw new CommandError(
        `${name} must be a plain number, such as 5000000, not ${JSON.stringify(value)}.`,
      );
    return { name, value: Number(value) };
  });
  const remove = commaSeparated(flags.deleteConfig);
  const changed = [...set.map(({ name }) => name), ...remove];
  if (changed.length === 0) throw new CommandError("--alter needs --add-config or --delete-config.");
  await (await session.admin()).alterQuota({ entity, set, remove });
  await session.show({ entity, set, remove }, [`Changed ${changed.join(", ")} for ${names.join(" with ")}.`]);
}
