// Preloaded into each service by --profile. In a broker, SIGUSR2 starts the CPU profiler, and the next one saves it.
import { renameSync, writeFileSync } from "node:fs";
import { Session } from "node:inspector/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { isMainThread } from "node:worker_threads";

if (isMainThread && process.argv[2] === "broker") {
  const session = new Session();
  session.connect();
  let isProfiling = false;
  process.on("SIGUSR2", async () => {
    isProfiling = !isProfiling;
    if (isProfiling) {
      await session.post("Profiler.enable");
      await session.post("Profiler.start");
      return;
    }
    const path = join(tmpdir(), `${process.pid}.cpuprofile`);
    writeFileSync(`${path}.partial`, JSON.stringify((await session.post("Profiler.stop")).profile));
    renameSync(`${path}.partial`, path);
  });
}
