import { OperatingFault } from "../fault.ts";

export interface Property {
  readonly name: string;
  readonly value: string;
  /** Where it starts, from 1. */
  readonly line: number;
  readonly lastLine: number;
}

interface LogicalLine {
  content: string;
  readonly line: number;
  lastLine: number;
}

const ESCAPES = new Map(Object.entries({ t: "\t", n: "\n", r: "\r", f: "\f" }));

/** Reads text by the rules of java.util.Properties. The source names it in errors. */
export function parseProperties(text: string, source: string): Property[] {
  return logicalLines(text).map(({ content, line, lastLine }) => {
    const nameEnd = endOfName(content);
    const value = content.slice(nameEnd).replace(/^\s*[=:]?\s*/, "");
    const where = `${source}:${line}`;
    return {
      name: unescaped(content.slice(0, nameEnd), where),
      value: unescaped(value, where),
      line,
      lastLine,
    };
  });
}

/** Drops comments and blank lines, and joins a line that ends in a backslash to the next. */
function logicalLines(text: string): LogicalLine[] {
  const lines: LogicalLine[] = [];
  let continued: LogicalLine | undefined;
  for (const [index, physical] of text.split(/\r\n|\r|\n/).entries()) {
    const content = physical.trimStart();
    if (continued === undefined && /^(#|!|$)/.test(content)) continue;
    const logical = continued ?? { content: "", line: index + 1, lastLine: 0 };
    logical.lastLine = index + 1;
    if (continued === undefined) lines.push(logical);
    const continues = trailingBackslashes(content) % 2 === 1;
    logical.content += continues ? content.slice(0, -1) : content;
    continued = continues ? logical : undefined;
  }
  return lines.filter(({ content }) => content !== "");
}

function trailingBackslashes(text: string): number {
  let count = 0;
  while (text[text.length - 1 - count] === "\\") count++;
  return count;
}

function endOfName(content: string): number {
  let index = 0;
  while (index < content.length && !/[=:\s]/.test(content.charAt(index)))
    index += content[index] === "\\" ? 2 : 1;
  return index;
}

function unescaped(text: string, where: string): string {
  return text.replace(/\\(u[\da-fA-F]{4}|.)/gs, (_, escaped: string) => {
    if (escaped.length > 1) return String.fromCharCode(Number.parseInt(escaped.slice(1), 16));
    if (escaped !== "u") return ESCAPES.get(escaped) ?? escaped;
    throw new OperatingFault(
      `${where}: \\u needs four hex digits after it. In a path, write / or \\\\ for \\.`,
    );
  });
}
