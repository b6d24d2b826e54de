import { Normaliser, type Plain } from "./normalise.ts";
import type { Answer } from "./recording-client.ts";

/** One field in which the two servers' replies to one request differ. */
export interface Mismatch {
  readonly version: number;
  /** `API | step | field | Kafka's value | Millrace's value` */
  readonly text: string;
}

const MAX_SHOWN_CHARACTERS = 160;

const isStruct = (value: Plain | undefined): value is Exclude<Plain, string | number | boolean | null> =>
  typeof value === "object" && value !== null;

function shown(value: Plain | undefined): string {
  if (value === undefined) return "absent";
  return (typeof value === "string" ? value : JSON.stringify(value)).slice(0, MAX_SHOWN_CHARACTERS);
}

function* differingFields(
  path: string,
  kafka: Plain | undefined,
  millrace: Plain | undefined,
): Generator<string> {
  if (isStruct(kafka) && isStruct(millrace)) {
    // When the error differs, the fields beside it differ as a matter of course.
    const fields =
      kafka.errorCode === millrace.errorCode
        ? new Set([...Object.keys(kafka), ...Object.keys(millrace)])
        : ["errorCode"];
    for (const field of fields) {
      const separator = path === "" || field.startsWith("[") ? "" : ".";
      const label = field === "errorMessage" ? `${field}(${kafka.errorCode})` : field;
      yield* differingFields(path + separator + label, kafka[field], millrace[field]);
    }
  } else if (kafka !== millrace) yield `${path} | ${shown(kafka)} | ${shown(millrace)}`;
}

export function compare(kafka: readonly Answer[], millrace: readonly Answer[]): Mismatch[] {
  const stepsOf = (answers: readonly Answer[]): string[] =>
    answers.map(({ api, version, step }) => `${api.name} v${version}, ${step}`);
  const [theirSteps, ourSteps] = [stepsOf(kafka), stepsOf(millrace)];
  const parting = (theirSteps.length > ourSteps.length ? theirSteps : ourSteps).findIndex(
    (_, index) => theirSteps[index] !== ourSteps[index],
  );
  if (parting >= 0)
    throw new Error(`The script asked Kafka "${theirSteps[parting]}" and Millrace "${ourSteps[parting]}".`);

  const [theirs, ours] = [new Normaliser(), new Normaliser()];
  return kafka.flatMap(({ api, version, step, reply }, index) =>
    [...differingFields("", theirs.next(reply), ours.next(millrace[index]?.reply))].map((field) => ({
      version,
      text: `${api.name} | ${step} | ${field}`,
    })),
  );
}

/** One line for each mismatch, with the versions that show it. */
export function summarise(mismatches: readonly Mismatch[]): string[] {
  const versions = new Map<string, Set<number>>();
  for (const { text, version } of mismatches)
    versions.set(text, (versions.get(text) ?? new Set<number>()).add(version));
  return [...versions].map(([text, seen]) => `${text} | v${[...seen].join()}`);
}
