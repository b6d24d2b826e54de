import { logDirsOf } from "../log-dirs.ts";
import { type CheckInput, CRITICAL, type Problem, problemWith, WARNING } from "./check.ts";

const LOW_DISK = 0.15;
const FULL_DISK = 0.05;

export async function checkDisks({ session }: CheckInput): Promise<Problem[]> {
  const brokers = await logDirsOf(session);
  const dirs = brokers.flatMap(({ brokerId, dirs }) =>
    dirs.map((dir) => ({
      ...dir,
      name: `broker ${brokerId}: ${dir.path}`,
      free: dir.usableBytes / dir.totalBytes,
    })),
  );
  const freeBetween = (from: number, to: number): string[] =>
    dirs
      .filter(({ failure, totalBytes, free }) => !failure && totalBytes > 0 && free >= from && free < to)
      .map(({ name, free }) => `${name} has ${Math.floor(free * 100)}% free`);
  const advice = "Grow the disk, lower retention.ms or retention.bytes, or move replicas to other brokers.";
  return [
    ...problemWith(
      CRITICAL,
      dirs.filter(({ failure }) => failure).map(({ name }) => name),
      "log folder",
      "failed.",
      "Mend or replace the disk, and restart the broker.",
    ),
    ...problemWith(CRITICAL, freeBetween(0, FULL_DISK), "log folder", "will soon be full.", advice),
    ...problemWith(WARNING, freeBetween(FULL_DISK, LOW_DISK), "log folder", "ran low on space.", advice),
    ...problemWith(
      WARNING,
      brokers.filter(({ failure }) => failure).map(({ brokerId }) => `broker ${brokerId}`),
      "live broker",
      "did not answer the gateway.",
      "Check each one's log and its rpc.advertised.host.",
    ),
  ];
}
