import { execFile, spawnSync } from "node:child_process";
import { promisify } from "node:util";
import { releasePath } from "@millrace/runtime";

/** Not the default name, so that the test never touches the volumes of a cluster that someone uses. */
const PROJECT = "millrace-test";
export const NETWORK = `${PROJECT}_default`;
export const IMAGE = "millrace:local";

const succeeds = (command: string, ...args: string[]): boolean => spawnSync(command, args).status === 0;

function findCompose(): [string, ...string[]] {
  if (!succeeds("docker", "info")) throw new Error("No Docker engine answers. Start one, and run again.");
  if (succeeds("docker", "compose", "version")) return ["docker", "compose"];
  if (succeeds("docker-compose", "version")) return ["docker-compose"];
  throw new Error("Docker Compose is missing. Install it, and run again.");
}

let composeCommand: [string, ...string[]] | undefined;

async function run(command: string, args: readonly string[]): Promise<string> {
  try {
    const { stdout } = await promisify(execFile)(command, args, { cwd: releasePath(), maxBuffer: 64 << 20 });
    return stdout.trim();
  } catch (cause) {
    const stdout = cause instanceof Error && "stdout" in cause ? String(cause.stdout) : "";
    throw new Error(`${cause}\n${stdout.slice(-4000)}`, { cause });
  }
}

export function docker(...args: string[]): Promise<string> {
  return run("docker", args);
}

export function compose(...args: string[]): Promise<string> {
  composeCommand ??= findCompose();
  const [command, ...first] = composeCommand;
  return run(command, [...first, "--project-name", PROJECT, "--file", "docker-compose.yml", ...args]);
}

export interface Container {
  readonly Id: string;
  readonly Image: string;
  readonly RestartCount: number;
  readonly Config: { readonly Labels: Record<string, string> };
  readonly State: { readonly ExitCode: number; readonly Health?: { readonly Status: string } };
  readonly NetworkSettings: {
    readonly Ports: Record<string, { HostIp: string; HostPort: string }[] | null>;
    readonly Networks: Record<string, { IPAddress: string }>;
  };
}

/** What `docker inspect` says of each container, by service. */
export async function containers(): Promise<Record<string, Container>> {
  const ids = await docker(
    "ps",
    "--all",
    "--quiet",
    "--filter",
    `label=com.docker.compose.project=${PROJECT}`,
    "--filter",
    "label=com.docker.compose.oneoff=False",
  );
  const found: Container[] = JSON.parse(await docker("inspect", ...ids.split("\n")));
  return Object.fromEntries(found.map((each) => [each.Config.Labels["com.docker.compose.service"], each]));
}

/** One sample from a service's /metrics, which only its own network can reach. */
export async function metricOf({ Id }: Container, name: string): Promise<number> {
  const get = "exec 3<>/dev/tcp/127.0.0.1/9404 && printf 'GET /metrics HTTP/1.0\\r\\n\\r\\n' >&3 && cat <&3";
  const lines = (await docker("exec", Id, "bash", "-c", get)).split("\n");
  return Number(lines.find((line) => line.startsWith(`${name} `))?.slice(name.length));
}
