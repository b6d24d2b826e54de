import { groupBy, nameList } from "@millrace/runtime";
import type { Finding } from "../kafka-settings/classify.ts";

function section(heading: string, items: readonly string[]): string[] {
  return items.length === 0 ? [] : [heading, ...items.map((item) => `  - ${item}`), ""];
}

/** What a run found and did. It is printed once, at the end. */
export class Report {
  readonly carriesOver: string[] = [];
  readonly notes: string[] = [];
  /** Each says the cause and the way out. */
  readonly blockers: string[] = [];
  /** The last lines, unless something blocks. */
  readonly conclusion: string[] = [];
  /** Set before the first write. */
  hasChanged = false;
  readonly #withoutEffect: Finding[] = [];

  get isBlocked(): boolean {
    return this.blockers.length > 0;
  }

  add(finding: Finding): void {
    if (finding.effect === "blocks") this.blockers.push(`${finding.name}: ${finding.note}`);
    else if (finding.effect === "no-effect") this.#withoutEffect.push(finding);
    else if (finding.note) this.notes.push(`${finding.name}: ${finding.note}`);
  }

  lines(): string[] {
    const withoutEffect = [...groupBy(this.#withoutEffect, ({ note }) => note)].map(([note, findings]) =>
      [nameList(findings.map(({ name }) => name)), note].filter(Boolean).join(": "),
    );
    const outcome = this.hasChanged
      ? "The command did not finish. Remove the cause, and run it again."
      : "Nothing was changed.";
    return [
      ...section("Carries over:", this.carriesOver),
      ...section("Has no effect here:", withoutEffect),
      ...section("Worth knowing:", this.notes),
      ...section("Blocks the move:", this.blockers),
      ...(this.isBlocked ? [outcome] : this.conclusion),
    ];
  }
}
