import type { VNode } from "preact";

const PATHS = {
  overview: "M2 9h3l2-5.5 3 9 2-3.5h2",
  topics: "M2.5 4h11M2.5 8h11M2.5 12h7",
  groups:
    "M6 7.5a2.25 2.25 0 1 0 0-4.5 2.25 2.25 0 0 0 0 4.5M2 13c0-4.5 8-4.5 8 0M10.5 3.2a2.2 2.2 0 0 1 0 4.1M12 10c1.3.5 2 1.5 2 3",
  queues: "M2.5 4v8M5.5 4v8M8.5 8h5M11 5.5 13.5 8 11 10.5",
  schemas:
    "M6 2.5c-3.2 0-.8 5.5-3.5 5.5C5.2 8 2.8 13.5 6 13.5M10 2.5c3.2 0 .8 5.5 3.5 5.5-2.7 0-.3 5.5-3.5 5.5",
  brokers: "M2.5 3h11v4h-11zM2.5 9h11v4h-11zM5 5h.01M5 11h.01",
  access: "M8 2l5 2v4c0 3-2 5-5 6-3-1-5-3-5-6V4zM6 8l1.5 1.5L10 6.5",
  theme: "M13 9.5A5.5 5.5 0 0 1 6.5 3 5.5 5.5 0 1 0 13 9.5",
  leave: "M6.5 3H3v10h3.5M7 8h6.5M11 5.5 13.5 8 11 10.5",
  close: "M4 4l8 8M12 4l-8 8",
};
export type IconName = keyof typeof PATHS;

export function Icon({ name }: { name: IconName }): VNode {
  return (
    <svg class="icon" viewBox="0 0 16 16" aria-hidden="true">
      <path d={PATHS[name]} />
    </svg>
  );
}

export function IconButton({
  name,
  label,
  onClick,
}: {
  name: IconName;
  label: string;
  onClick(): void;
}): VNode {
  return (
    <button type="button" class="quiet square" aria-label={label} title={label} onClick={onClick}>
      <Icon name={name} />
    </button>
  );
}
