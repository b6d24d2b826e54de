import { expect } from "vitest";
import { MillraceCommand } from "../../harness/index.ts";

export interface CommandResult {
  readonly code: number | null;
  readonly stdout: string;
  readonly stderr: string;
}

export interface RunOptions {
  readonly input?: string | Buffer;
  readonly env?: NodeJS.ProcessEnv;
  readonly cwd?: string;
}

/** Runs the built command, whose arguments are the words of the line. */
export async function runCommand(
  line: string,
  { input = "", ...options }: RunOptions,
): Promise<CommandResult> {
  const command = new MillraceCommand(line.split(" "), options);
  // A command that fails early does not read its input.
  command.child.stdin?.on("error", () => {}).end(input);
  return { code: await command.exited, stdout: command.stdout, stderr: command.stderr };
}

export async function outputOf(running: Promise<CommandResult>): Promise<string> {
  const { code, stdout, stderr } = await running;
  expect(code, stderr).toBe(0);
  return stdout;
}

export async function errorOf(running: Promise<CommandResult>): Promise<string> {
  const { code, stderr } = await running;
  expect(code, stderr).toBe(1);
  expect(stderr).not.toMatch(/^\s+at /m);
  return stderr;
}
