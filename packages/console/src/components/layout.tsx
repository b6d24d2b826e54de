import type { ComponentChildren, VNode } from "preact";
import { useEffect } from "preact/hooks";
import { href } from "../state/route.ts";
import { visible } from "../text/format.ts";

interface Titled {
  title: string;
  actions?: ComponentChildren;
  children?: ComponentChildren;
}

export function Page({
  title,
  parent,
  status,
  actions,
  children,
}: Titled & { parent?: string; status?: ComponentChildren }): VNode {
  useEffect(() => {
    document.title = `${title} · Millrace`;
  }, [title]);
  return (
    <>
      <header class="page-head">
        {parent && (
          <a class="crumb" href={href(parent.toLowerCase())}>
            {parent}
          </a>
        )}
        <h1>{visible(title)}</h1>
        {status}
        <div class="actions">{actions}</div>
      </header>
      {children}
    </>
  );
}

export function Panel({ title, actions, children }: Titled): VNode {
  return (
    <section class="panel" aria-label={title}>
      <header>
        <h2>{title}</h2>
        <div class="actions">{actions}</div>
      </header>
      {children}
    </section>
  );
}

/** Each tab is a link, to `base` followed by its name in lower case. */
export function Tabs({
  base,
  names,
  current,
}: {
  base: readonly string[];
  names: readonly string[];
  current: string;
}): VNode {
  return (
    <nav class="tabs" aria-label="Sections">
      {names.map((name) => (
        <a
          key={name}
          href={href(...base, name.toLowerCase())}
          aria-current={name.toLowerCase() === current ? "page" : undefined}
        >
          {name}
        </a>
      ))}
    </nav>
  );
}

export function Stats({ children }: { children: ComponentChildren }): VNode {
  return <dl class="stats">{children}</dl>;
}

export function Stat({
  label,
  tone,
  children,
}: {
  label: string;
  tone?: "warn" | "bad" | false;
  children: ComponentChildren;
}): VNode {
  return (
    <div>
      <dt>{label}</dt>
      <dd class={tone || undefined}>{children}</dd>
    </div>
  );
}
