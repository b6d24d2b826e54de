export type Effect = "carries-over" | "no-effect" | "blocks";

/** What becomes of one of Kafka's settings under Millrace. */
export interface Finding {
  readonly name: string;
  readonly effect: Effect;
  /** The cause and the way out, as whole sentences with no secret in them. Empty if there is nothing to add. */
  readonly note: string;
}

export const carriesOver = (name: string, note = ""): Finding => ({ name, effect: "carries-over", note });
export const noEffect = (name: string, note: string): Finding => ({ name, effect: "no-effect", note });
export const blocks = (name: string, note: string): Finding => ({ name, effect: "blocks", note });
