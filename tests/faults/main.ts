import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { fileURLToPath } from "node:url";
import { requireZooKeeper } from "@millrace/zookeeper/server";
import { scriptCommand, wholeNumber } from "../harness/flags.ts";
import { ensureDebianPackage } from "../harness/install/index.ts";
import { compileClients } from "./clients/clients.ts";
import { NAMESPACE_FLAGS, TIED } from "./cluster/network.ts";

const command = scriptCommand("test:faults")
  .option("--faults <count>", "how many faults to inject", wholeNumber, 18)
  .option("--seed <seed>", "which faults they are", wholeNumber, 1)
  .option("--keep", "keep the logs, the history and the data")
  .parse();

/** Nothing can be downloaded from inside the namespace. */
async function prepare(): Promise<void> {
  const trial = spawnSync("unshare", [...NAMESPACE_FLAGS, "true"], { encoding: "utf8" });
  if (trial.status !== 0) {
    const cause = trial.error?.message ?? trial.stderr.trim();
    command
      .showHelpAfterError(false)
      .error(
        `The fault tests need Linux network namespaces (${cause}). Allow unprivileged user namespaces, or run as root.`,
      );
  }
  await ensureDebianPackage("iproute2", "ip");
  await requireZooKeeper();
  await compileClients();
}

const { faults, seed, keep } = command.opts<{ faults: number; seed: number; keep?: boolean }>();
await prepare();
const folder = mkdtempSync(join(tmpdir(), "millrace-faults-"));
const run = [
  process.execPath,
  "--import",
  "tsx",
  fileURLToPath(new URL("run.ts", import.meta.url)),
  folder,
  String(seed),
  String(faults),
];
const child = spawn("unshare", [...NAMESPACE_FLAGS, "setpriv", ...TIED, ...run], {
  stdio: "inherit",
  env: { ...process.env, PATH: `${process.env.PATH}${delimiter}/usr/sbin` },
});
for (const signal of ["SIGINT", "SIGTERM"] as const) process.on(signal, () => child.kill(signal));
const [code, signal] = await once(child, "exit");

const isInterrupted = signal === "SIGINT" || signal === "SIGTERM";
if (code === 0) console.log(`Passed: ${faults} faults from seed ${seed}.`);
else if (!isInterrupted)
  console.error(`FAILED. The same faults again: npm run test:faults -- --faults ${faults} --seed ${seed}`);
if (keep || (code !== 0 && !isInterrupted))
  console.log(`The logs, the history and the data are in ${folder}`);
else rmSync(folder, { recursive: true, force: true, maxRetries: 10 });
process.exitCode = code ?? 1;
