import type { Problem } from "../../../messages/types.ts";
import { backupOf } from "../../backup.ts";
import { type CheckInput, NOTICE, problemWith, WARNING } from "./check.ts";

const secondsOf = (ms: number): string => `${Math.ceil(ms / 1000)} s`;

export async function checkBackup({ client }: CheckInput): Promise<Problem[]> {
  const { intervalMs, takenMs, ageMs, late, problem, unfinishedRestores } = await backupOf(client);
  const age =
    takenMs === undefined ? "No backup is known yet" : `The newest backup is ${secondsOf(ageMs)} old`;
  const summary = `${age}, and one is due every ${secondsOf(intervalMs)}.`;
  const advice = late
    ? "A complete backup needs the store, and a leader for every partition. If none has failed, the uploads are too slow for the interval."
    : "The last try failed, and brokers try again by themselves.";
  const behind: Problem = {
    severity: late ? WARNING : NOTICE,
    summary,
    advice,
    subjects: problem ? [problem] : [],
  };
  return [
    ...(late || problem !== "" ? [behind] : []),
    ...problemWith(
      WARNING,
      unfinishedRestores.map(({ topic }) => topic),
      "topic",
      "cannot be used until a restore has finished.",
      'If "millrace restore" is no longer running, run it again with the same flags, or delete these topics.',
    ),
  ];
}
