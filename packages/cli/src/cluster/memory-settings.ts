import { createRequire } from "node:module";
import type { Role } from "@millrace/metadata";
import type Koffi from "koffi";

/** V8 keeps up to three times this for young objects. Only the services that carry records need much. */
export const SEMI_SPACE_MIB: Record<Role, number> = { broker: 8, gateway: 8, coordinator: 2, controller: 2 };
/** Fewer malloc arenas keep freed buffers from piling up. */
export const MALLOC_ENVIRONMENT = { MALLOC_ARENA_MAX: "2" } as const;

const SEMI_SPACE_FLAG = /--max[-_]semi[-_]space[-_]size/;
/** Node closes the descriptors that it inherited when it replaces itself, such as that of a shell's <(...). */
const DESCRIPTOR_PATH = /\/(dev|proc\/\w+)\/fd\//;
const F_SETFD = 2;

type Execve = (path: string, args: string[], environment: NodeJS.ProcessEnv) => void;

export const semiSpaceFlag = (role: Role): string => `--max-semi-space-size=${SEMI_SPACE_MIB[role]}`;

/** What process.execve does from Node 22.15 on. It returns only by throwing. */
const execveOfLibc: Execve = (path, args, environment) => {
  const koffi: typeof Koffi = createRequire(import.meta.url)("koffi");
  const libc = koffi.load(null);
  const fcntl = libc.func("int fcntl(int fd, int command, ...)");
  for (const standardFd of [0, 1, 2]) fcntl(standardFd, F_SETFD, "int", 0);
  const variables = Object.entries(environment).map(([name, value]) => `${name}=${value}`);
  libc.func("int execve(const char *, const char **, const char **)")(
    path,
    [...args, null],
    [...variables, null],
  );
  throw new Error(`execve failed with errno ${koffi.errno()}`);
};

/**
 * V8 and malloc read their sizes only as a process starts. A service that lacks them therefore starts Node again
 * in its own place, with the same process id. What the operator has set stays. Call it before anything is opened.
 */
export function restartWithMemorySettings(role: Role): void {
  const { argv, env, execArgv, execPath, platform } = process;
  const flags = SEMI_SPACE_FLAG.test(`${env.NODE_OPTIONS} ${execArgv}`) ? [] : [semiSpaceFlag(role)];
  if (flags.length === 0 && env.MALLOC_ARENA_MAX !== undefined) return;
  if (platform === "win32" || process.connected || argv.some((arg) => DESCRIPTOR_PATH.test(arg))) return;

  const { execve = execveOfLibc } = process as { execve?: Execve };
  try {
    execve(execPath, [execPath, ...flags, ...execArgv, ...argv.slice(1)], { ...MALLOC_ENVIRONMENT, ...env });
  } catch (error) {
    const way = `Set NODE_OPTIONS=${semiSpaceFlag(role)} and MALLOC_ARENA_MAX=${MALLOC_ENVIRONMENT.MALLOC_ARENA_MAX}`;
    console.error(`Warning: Node's memory settings could not be applied (${error}). ${way}.`);
  }
}
