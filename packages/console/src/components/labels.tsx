import type { ComponentChildren, VNode } from "preact";
import type { PartitionCounts } from "../generated/api.ts";
import { href } from "../state/route.ts";
import { count, visible } from "../text/format.ts";

export type Tone = "good" | "warn" | "bad" | "info" | "neutral";

export function Badge({ tone = "neutral", children }: { tone?: Tone; children: ComponentChildren }): VNode {
  return <span class={`badge ${tone}`}>{children}</span>;
}

export function PartitionHealth({ counts }: { counts: PartitionCounts | undefined }): VNode {
  if (counts?.offline) return <Badge tone="bad">{count(counts.offline)} offline</Badge>;
  if (counts?.underMinIsr) return <Badge tone="bad">{count(counts.underMinIsr)} below min ISR</Badge>;
  if (counts?.underReplicated)
    return <Badge tone="warn">{count(counts.underReplicated)} under-replicated</Badge>;
  if (counts?.reassigning) return <Badge tone="info">{count(counts.reassigning)} moving</Badge>;
  return <Badge tone="good">Healthy</Badge>;
}

export function Meter({
  label,
  value,
  max,
  tone = "info",
  children,
}: {
  label: string;
  value: number;
  max: number;
  tone?: Tone;
  children?: ComponentChildren;
}): VNode {
  return (
    <span class={`meter ${tone}`}>
      <progress aria-label={label} value={value} max={max || 1} />
      {children}
    </span>
  );
}

/** Text that somebody else chose, cut to fit. */
export function Name({ text, to }: { text: string; to?: string }): VNode {
  const shown = visible(text);
  return to ? (
    <a class="name" href={to} title={shown}>
      {shown}
    </a>
  ) : (
    <span class="name" title={shown}>
      {shown}
    </span>
  );
}

export const Code = ({ text }: { text: string }): VNode => (
  <code>
    <Name text={text} />
  </code>
);

export const TopicLink = ({ name }: { name: string }): VNode => (
  <Name text={name} to={href("topics", name)} />
);
