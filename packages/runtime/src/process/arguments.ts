import { parseArgs } from "node:util";
import { errorMessage, OperatingFault } from "../fault.ts";
import type { SettingSources } from "../settings/resolve.ts";

const USAGE = "Give at most one settings file, and --set name=value for anything else.";

/**
 * Reads `[FILE] [--set name=value]...`. Kafka's start script calls the flag --override. The launcher adds
 * --resolved, since it has asked the config providers already.
 */
export function parseServiceArguments(args: readonly string[]): SettingSources {
  const { positionals, tokens } = tokenize(args);
  if (positionals.length > 1) throw new OperatingFault(USAGE);
  const options = tokens.filter(({ kind }) => kind === "option");
  const flags = options.flatMap(({ value }) => value ?? []);
  const isResolved = options.some(({ name }) => name === "resolved");
  return { file: positionals[0], flags, ...(isResolved && { isResolved }) };
}

interface Tokenized {
  readonly positionals: string[];
  readonly tokens: readonly { kind: string; name?: string; value?: string | undefined }[];
}

function tokenize(args: readonly string[]): Tokenized {
  const pair = { type: "string", multiple: true } as const;
  try {
    return parseArgs({
      args: [...args],
      options: { set: pair, override: pair, resolved: { type: "boolean" } },
      allowPositionals: true,
      tokens: true,
    });
  } catch (cause) {
    throw new OperatingFault(`${errorMessage(cause).split(". ")[0]}. ${USAGE}`, { cause });
  }
}
