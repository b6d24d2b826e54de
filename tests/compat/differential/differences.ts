export interface Difference {
  readonly request: string;
  readonly kafka: string;
  readonly millrace: string;
  readonly reason: string;
  /** Matches `API | step | field | Kafka's value | Millrace's value`. */
  readonly excuses: RegExp;
}

export const DIFFERENCES: readonly Difference[] = [
{request:"",kafka:"",millrace:"",reason:"",excuses:/rrorMessage \| null \| a message$|^ApiVersions \| .* \| (apiKeys|\w+Features)/}
];
