// Installs and builds whatever is out of date. It runs before anything is installed, so it is plain JavaScript.
import { spawnSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("..", import.meta.url));
const read = (path) => (existsSync(join(root, path)) ? readFileSync(join(root, path), "utf8") : undefined);

// npm hands its own flags down to scripts, and these would send the install below elsewhere, or nowhere.
// With `force`, which npm sets for a git URL, pnpm would fetch the binaries of every platform.
const CALLER_FLAGS = /^npm_config_(global|prefix|location|dry_run|omit|production|force)$/i;
const inherited = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !CALLER_FLAGS.test(name)),
);

function run(what, command, args) {
  console.error(`${what}...`);
  const PATH = `${join(root, "node_modules/.bin")}${delimiter}${process.env.PATH}`;
  const env = { ...inherited, PATH, TURBO_TELEMETRY_DISABLED: "1", TURBO_NO_UPDATE_NOTIFIER: "1" };
  const result = spawnSync(command, args, {
    cwd: root,
    env,
    encoding: "utf8",
    shell: process.platform === "win32",
  });
  if (result.status === 0) return;
  console.error(result.error?.message ?? result.stdout + result.stderr);
  console.error(`${what} failed: ${command} ${args.join(" ")}`);
  process.exit(1);
}

if (read("node_modules/.pnpm/lock.yaml") !== read("pnpm-lock.yaml")) {
  const { packageManager } = JSON.parse(read("package.json"));
  // The build needs the development tools, even when NODE_ENV says production.
  const install = ["install", "--frozen-lockfile", "--prod=false", "--config.confirmModulesPurge=false"];
  run("Installing packages", "npx", ["--yes", packageManager, ...install]);
}
run("Building", "turbo", ["run", "build"]);
