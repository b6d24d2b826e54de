import { errorMessage, OperatingFault } from "@millrace/runtime";
import { errnoOf } from "@millrace/storage";
import { withErrorReporting } from "../admin/output/reporting.ts";
import { printLines } from "../admin/output/terminal.ts";
import type { KafkaFile } from "./kafka-file.ts";
import { Report } from "./report.ts";

export interface AdoptFlags {
  readonly check?: true;
  readonly undo?: true;
  readonly enable?: string;
  readonly printDynamicConfigs?: true;
  readonly set?: readonly string[];
  readonly override?: readonly string[];
}

/** A fault that ends the survey is one more blocker, so that those found before it are shown too. */
async function reporting(work: (report: Report) => Promise<void>): Promise<void> {
  const report = new Report();
  try {
    await work(report);
  } catch (error) {
    const isExpected = error instanceof OperatingFault || errnoOf(error) !== undefined;
    if (!isExpected) throw error;
    report.blockers.push(errorMessage(error));
  }
  await printLines(report.lines());
  if (report.isBlocked) process.exitCode = 1;
}

export function adopt(path: string, flags: AdoptFlags): Promise<void> {
  const file: KafkaFile = {
    file: path,
    environment: process.env,
    flags: [...(flags.override ?? []), ...(flags.set ?? [])],
  };
  const isCheck = flags.check ?? false;
  return withErrorReporting(async () => {
    if (flags.enable !== undefined) return (await import("./enable.ts")).enableFeatures(file, flags.enable);
    if (flags.printDynamicConfigs) return (await import("./dynamic-configs.ts")).printDynamicConfigs(file);
    const run = flags.undo ? (await import("./undo.ts")).undo : (await import("./take-over.ts")).takeOver;
    await reporting((report) => run(file, isCheck, report));
  });
}
