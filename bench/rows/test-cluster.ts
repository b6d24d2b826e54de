import { execFile } from "node:child_process";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { releasePath } from "@millrace/runtime";
import { defineRow } from "../method/row.ts";

const PROGRAM = fileURLToPath(new URL("../load/first-record.js", import.meta.url));

/** Each run is a new process, so nothing is loaded or compiled beforehand. The client's import counts too. */
export const testClusterRow = defineRow({
  name: "test-cluster",
  title: "Start millrace/testing with one broker",
  brokers: 0,
  only: "Millrace",
  kind: "event",
  metrics: {
    firstRecord: { label: "import to first record", unit: "s", better: "lower", target: { value: 1 } },
    firstGroup: { label: "then until a group reads it", unit: "s", better: "lower" },
  },
  prepare: async () => ({
    async run() {
      const { stdout } = await promisify(execFile)(process.execPath, [
        PROGRAM,
        releasePath("dist", "testing.js"),
      ]);
      return JSON.parse(stdout);
    },
  }),
});
