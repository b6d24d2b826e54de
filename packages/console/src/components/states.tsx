import type { ComponentChildren, VNode } from "preact";
import { codeOf } from "../api/call.ts";
import { type Query, refresh } from "../state/query.ts";
import type { Tone } from "./labels.tsx";

const ADVICE = new Map([
  ["UNAVAILABLE", "Check that the gateway and the brokers are running."],
  ["DEADLINE_EXCEEDED", "The cluster is slow or a broker is down. The overview shows which."],
  ["PERMISSION_DENIED", "Ask an administrator for an ACL that allows it."],
  ["NOT_FOUND", "Check the name. It may have been deleted."],
]);

export function Empty({ title, children }: { title: string; children?: ComponentChildren }): VNode {
  return (
    <div class="empty">
      <strong>{title}</strong>
      <p>{children}</p>
    </div>
  );
}

export const NoMatch = (): VNode => <Empty title="Nothing matches">Shorten or clear the search.</Empty>;

export function Loading(): VNode {
  return (
    <div class="empty loading" role="status">
      Loading…
    </div>
  );
}

export function Notice({
  tone,
  action,
  children,
}: {
  tone: Tone;
  action?: ComponentChildren;
  children: ComponentChildren;
}): VNode {
  return (
    <div class={`notice ${tone}`} role={tone === "bad" ? "alert" : undefined}>
      <div>{children}</div>
      {action}
    </div>
  );
}

export function ErrorNotice({
  error,
  caveat,
  onRetry,
}: {
  error: Error;
  caveat?: string | false;
  onRetry?(): void;
}): VNode {
  return (
    <Notice
      tone="bad"
      action={
        onRetry && (
          <button type="button" onClick={onRetry}>
            Try again
          </button>
        )
      }
    >
      <strong>{error.message}</strong> {ADVICE.get(codeOf(error))} {caveat}
    </Notice>
  );
}

/** Shows a query's answer, or why there is none. */
export function Loaded<T>({
  query: { data, error },
  children,
}: {
  query: Query<T>;
  children(data: T): ComponentChildren;
}): VNode {
  return (
    <>
      {error && (
        <ErrorNotice
          error={error}
          caveat={data !== undefined && "What follows may be out of date."}
          onRetry={refresh}
        />
      )}
      {data === undefined ? !error && <Loading /> : children(data)}
    </>
  );
}
