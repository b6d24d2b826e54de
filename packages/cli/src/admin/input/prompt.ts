import { createInterface } from "node:readline/promises";
import { Writable } from "node:stream";
import { CommandError } from "./usage.ts";

/** Asks at the terminal, without showing what is typed. */
export async function askSecret(question: string): Promise<string> {
  const nowhere = new Writable({ write: (_chunk, _encoding, done) => done() });
  const lines = createInterface({ input: process.stdin, output: nowhere, terminal: true });
  process.stderr.write(question);
  try {
    for await (const line of lines) return line;
    throw new CommandError("No password was given.");
  } finally {
    lines.close();
    process.stderr.write("\n");
  }
}
