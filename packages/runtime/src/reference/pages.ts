import type { MetricDefinition } from "../metrics/catalogue/definition.ts";
import { METRIC_SECTIONS } from "../metrics/catalogue/index.ts";
import { MAX_SERIES, OVERFLOW_LABEL } from "../metrics/series.ts";
import type { SettingDefinition } from "../settings/catalogue/definition.ts";
import { SETTING_SECTIONS } from "../settings/catalogue/index.ts";
import { defaultText } from "../settings/settings.ts";

/** Everything after this line of a page is generated. What stands above it is written by hand. */
const MARKER = "<!-- Generated from the catalogue by `npm run docs`. Edit only above this line. -->";

/** The generated part of each reference page, by its path. */
export function referencePages(): Map<string, string> {
  const bound = `A metric keeps at most ${MAX_SERIES} series. Any more are summed under the label value \`${OVERFLOW_LABEL}\`.`;
  return new Map([
    [
      "docs/reference/settings.md",
      sections(SETTING_SECTIONS, ["Setting", "Default", "Allowed", "Meaning"], settingRow),
    ],
    [
      "docs/reference/metrics.md",
      `${bound}\n\n${sections(METRIC_SECTIONS, ["Metric", "Type", "Labels", "Meaning"], metricRow)}`,
    ],
  ]);
}

export function withGeneratedPart(page: string, generated: string): string {
  return `${page.split(MARKER)[0]}${MARKER}\n\n${generated}`;
}

function sections<Definition>(
  all: Readonly<Record<string, Readonly<Record<string, Definition>>>>,
  columns: string[],
  toRow: (name: string, definition: Definition) => string[],
): string {
  const tables = Object.entries(all).map(([title, definitions]) => {
    const rows = Object.entries(definitions).map(([name, definition]) => toRow(name, definition));
    return `## ${title}\n\n${[columns, columns.map(() => "---"), ...rows].map(tableLine).join("")}`;
  });
  return tables.join("\n");
}

function tableLine(cells: string[]): string {
  return `| ${cells.map((cell) => cell.replaceAll("|", "\\|")).join(" | ")} |\n`;
}

function code(text: string): string {
  return `\`${text}\``;
}

/** Markdown would take <default> for a tag, and a name such as __consumer_offsets for emphasis. */
function prose(text: string): string {
  return text.replace(/<|\*|__/g, (mark) => mark.replace(/./g, "\\$&"));
}

function settingRow(name: string, definition: SettingDefinition): string[] {
  const { kind, description, aliases = [], secret, perListener } = definition;
  const notes = [
    aliases.length > 0 && `Also called ${aliases.map(code).join(" or ")}.`,
    perListener && "Can be set per listener.",
    secret && "Secret.",
  ];
  const defaultValue = defaultText(definition);
  const allowed = kind.allowed.replace(/^a whole number from /, "");
  const meaning = [prose(description), ...notes.filter(Boolean)].join(" ");
  return [code(name), defaultValue ? code(defaultValue) : "", prose(allowed), meaning];
}

function metricRow(name: string, { type, labels, description }: MetricDefinition): string[] {
  return [code(name), type, labels.map(code).join(", "), prose(description)];
}
