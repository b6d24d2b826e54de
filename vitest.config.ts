import { defineConfig } from "vitest/config";

const INSTALL = ["tests/harness/install/global-setup.ts"];

// No module keeps state of its own, so files share a worker's modules, and the source is loaded once.
const project = (name: string, include: string[], timeoutMs: number, globalSetup: string[] = []) => ({
  test: { name, include, globalSetup, isolate: false, testTimeout: timeoutMs, hookTimeout: timeoutMs },
});

export default defineConfig({
  test: {
    maxWorkers: 2,
    projects: [
      project(
        "unit",
        [
          "{packages,services}/*/src/**/*.test.ts",
          "tests/{simulation,faults,fuzz,structure}/**/*.test.ts",
          "bench/{method,publish,rows}/*.test.ts",
        ],
        60_000,
      ),
      project("cluster", ["tests/cluster/**/*.test.ts"], 120_000, INSTALL),
      project("compat", ["tests/compat/**/*.test.ts"], 600_000, INSTALL),
      project("compose", ["tests/compose/**/*.test.ts"], 900_000),
    ],
  },
});
