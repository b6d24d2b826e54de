import { onTestFinished } from "vitest";
import { ChildProgram, type JavaResult } from "./java/index.ts";

/** Settings are librdkafka's, as key=value. It is killed if it outlasts the test. */
export function startKcat(args: readonly string[], settings: readonly string[] = []): ChildProgram {
  const program = new ChildProgram("kcat", "kcat", [
    ...args,
    ...settings.flatMap((setting) => ["-X", setting]),
  ]);
  onTestFinished(async () => void (await program.kill()));
  return program;
}

/** Resolves whatever its exit code is. */
export function kcat(
  args: readonly string[],
  settings: readonly string[] = [],
  input: Buffer | string = "",
): Promise<JavaResult> {
  const program = startKcat(args, settings);
  program.stdin.end(input);
  return program.exited;
}
