import { parseArgs } from "node:util";
import { errorMessage, OperatingFault } from "../fault.ts";
import type { SettingSources } from "../settings/resolve.ts";

const USAGE = "Give at most one settings file, and --set name=value for anything else.";

/** Reads `[FILE] [--set name=value]...`. Kafka's start script calls the flag --override. */
export function parseServiceArguments(args: readonly string[]): SettingSources {
  const { positionals, tokens } = tokenize(args);
  if (positionals.length > 1) throw new OperatingFault(USAGE);
  const flags = tokens.flatMap((token) => (token.kind === "option" ? [token.value ?? ""] : []));
  return { file: positionals[0], flags };
}

interface Tokenized {
  readonly positionals: string[];
  readonly tokens: readonly { kind: string; value?: string | undefined }[];
}

function tokenize(args: readonly string[]): Tokenized {
  const pair = { type: "string", multiple: true } as const;
  try {
    return parseArgs({
      args: [...args],
      options: { set: pair, override: pair },
      allowPositionals: true,
      tokens: true,
    });
  } catch (cause) {
    throw new OperatingFault(`${errorMessage(cause).split(". ")[0]}. ${USAGE}`, { cause });
  }
}
