import { afterAll, beforeAll, beforeEach } from "vitest";
import { ProcessCluster, type ProcessClusterOptions } from "./process-cluster.ts";

/**
 * One cluster for all the tests of a file or a suite. A failed test prints the end of each log,
 * and a service that has crashed and not been started again fails the suite.
 */
export function useCluster(options: ProcessClusterOptions = {}): ProcessCluster {
  const cluster = new ProcessCluster(options);
  beforeAll(() =>
    cluster.boot().catch((error: unknown) => {
      console.error(cluster.logTails());
      throw error;
    }),
  );
  beforeEach(({ onTestFailed }) => onTestFailed(() => console.error(cluster.logTails())));
  afterAll(async () => {
    const crashed = cluster.processes().find(({ death }) => death !== undefined);
    const tails = cluster.logTails();
    await cluster.destroy();
    if (crashed) throw new Error(`${crashed.role} ${crashed.id} crashed: ${crashed.death}\n${tails}`);
  });
  return cluster;
}
