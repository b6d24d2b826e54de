import { type Admin, type Client, MillraceError } from "@millrace/client";
import { CommandError } from "../input/usage.ts";
import { withErrorReporting } from "../output/reporting.ts";
import { jsonText, printLines, write } from "../output/terminal.ts";
import { connect } from "./connect-gateway.ts";
import { type ConnectionConfig, type ConnectionFlags, loadConfig } from "./connection-config.ts";

const CONCURRENT_CALLS = 16;

/** What a command that talks to a gateway is given. */
export class Session {
  readonly config: ConnectionConfig;
  readonly isJson: boolean;
  #client: Promise<Client> | undefined;

  constructor(config: ConnectionConfig, isJson: boolean) {
    this.config = config;
    this.isJson = isJson;
  }

  /** Connects on first use, so that a mistake in the flags is reported first. */
  client(): Promise<Client> {
    this.#client ??= connect(this.config);
    return this.#client;
  }

  async admin(): Promise<Admin> {
    return (await this.client()).admin;
  }

  /** Prints the result, as JSON or for people. */
  show(json: unknown, lines: readonly string[]): Promise<void> {
    return this.isJson ? write(`${jsonText(json, 2)}\n`) : printLines(lines);
  }

  /** Changes each item in order, and prints what has been changed even when a later one fails. */
  async changeEach<Item extends { readonly name: string }>(
    items: readonly Item[],
    change: (item: Item) => Promise<string>,
  ): Promise<void> {
    const [names, lines]: [string[], string[]] = [[], []];
    try {
      for (const item of items) {
        lines.push(await change(item));
        names.push(item.name);
      }
    } finally {
      await this.show(names, lines);
    }
  }

  async close(): Promise<void> {
    const [connected] = await Promise.allSettled([this.#client]);
    if (connected.status === "fulfilled") await connected.value?.close();
  }
}

function adviceFor(error: MillraceError, { credentials, tls, target }: ConnectionConfig): string {
  if (error.outcomeUnknown)
    return "The change may have been made all the same, so check before you repeat it.";
  if (error.code === "UNAUTHENTICATED" && credentials === undefined)
    return "Give --username, --token or --command-config.";
  if (error.field !== "gateway" || error.code !== "UNAVAILABLE") return "";
  if (/certificate/i.test(error.message)) return "Check --tls-ca, and that the certificate names this host.";
  if (/ECONNREFUSED|resolution|ENOTFOUND|no answer/.test(error.message)) {
    return target.kind === "local"
      ? 'Start a cluster with "millrace dev", or name one with --gateway.'
      : "Check the address, and that the gateway runs.";
  }
  return `Check that this is a gateway's gRPC port, and whether it ${tls ? "really uses TLS" : "needs --tls"}.`;
}

export function withSession(
  flags: ConnectionFlags,
  work: (session: Session) => Promise<void>,
): Promise<void> {
  return withErrorReporting(async () => {
    const session = new Session(await loadConfig(flags, process.env), flags.json === true);
    try {
      await work(session);
    } catch (error) {
      if (!(error instanceof MillraceError)) throw error;
      throw new CommandError(`${error.message} ${adviceFor(error, session.config)}`.trimEnd());
    } finally {
      await session.close();
    }
  });
}

export function hasCode(error: unknown, ...codes: MillraceError["code"][]): error is MillraceError {
  return error instanceof MillraceError && codes.includes(error.code);
}

/** Calls for each item, a few at a time, and keeps their order. */
export async function mapConcurrently<Item, Result>(
  items: readonly Item[],
  call: (item: Item) => Promise<Result>,
): Promise<Result[]> {
  const results: Result[] = [];
  for (let start = 0; start < items.length; start += CONCURRENT_CALLS) {
    results.push(...(await Promise.all(items.slice(start, start + CONCURRENT_CALLS).map(call))));
  }
  return results;
}
