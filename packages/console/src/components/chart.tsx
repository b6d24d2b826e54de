import type { VNode } from "preact";
import { useEffect, useRef } from "preact/hooks";
import uPlot from "uplot";
import type { Point } from "../state/series.ts";
import { scheme } from "../state/theme.ts";
import { useStore } from "../store/store.ts";
import { localTime, UNKNOWN } from "../text/format.ts";
import { Panel } from "./layout.tsx";

const HEIGHT = 150;
const MIN_SPAN_SECONDS = 30;
const BYTE_STEPS = Array.from({ length: 50 }, (_, power) => 2 ** power);

interface Props {
  title: string;
  points: readonly Point[];
  format(value: number): string;
  /** Puts the ticks at powers of two. */
  isBytes?: boolean;
}

const clock = (seconds: number): string => localTime(seconds * 1000).slice(11, 19);

/** Around a single point, uPlot by itself would show years. */
const timeRange = (first = 0, last = 0): uPlot.Range.MinMax => [
  Math.min(first, last - MIN_SPAN_SECONDS),
  last,
];

/** A canvas cannot use the style sheet, so the colours are read from its element at each drawing. */
function optionsFor(element: HTMLElement, { format, isBytes }: Props): uPlot.Options {
  const style = getComputedStyle(element);
  const axis = { stroke: () => style.color, font: `11px ${style.fontFamily}`, ticks: { show: false } };
  return {
    width: element.clientWidth,
    height: HEIGHT,
    padding: [10, 28, 0, 0],
    cursor: { y: false, drag: { x: false } },
    scales: {
      x: { range: ({ data: [times] }) => timeRange(times[0], times[times.length - 1]) },
      y: { range: (_, __, max) => [0, Math.max(max * 1.15, 2)] },
    },
    axes: [
      { ...axis, size: 26, space: 90, grid: { show: false }, values: (_, ticks) => ticks.map(clock) },
      {
        ...axis,
        size: 76,
        incrs: isBytes ? BYTE_STEPS : undefined,
        grid: { stroke: () => style.borderTopColor, width: 1 },
        values: (_, ticks) => ticks.map(format),
      },
    ],
    series: [
      { label: "", value: (_, time) => (time === null ? "" : clock(time)) },
      {
        label: "",
        width: 1.75,
        stroke: () => style.outlineColor,
        fill: () => style.textDecorationColor,
        points: { show: (plot) => plot.data[0].length === 1 },
        value: (_, value) => (value === null ? "" : format(value)),
      },
    ],
  };
}

export function Chart(props: Props): VNode {
  const { title, points, format } = props;
  const element = useRef<HTMLDivElement>(null);
  const plot = useRef<uPlot | undefined>(undefined);
  const colours = useStore(scheme);
  useEffect(() => {
    const holder = element.current;
    if (!holder) return undefined;
    const drawn = new uPlot(optionsFor(holder, props), [[], []], holder);
    const observer = new ResizeObserver(() => drawn.setSize({ width: holder.clientWidth, height: HEIGHT }));
    observer.observe(holder);
    plot.current = drawn;
    return () => {
      observer.disconnect();
      drawn.destroy();
    };
  }, [colours]);
  useEffect(
    () => plot.current?.setData([points.map(([time]) => time), points.map(([, value]) => value)]),
    [points, colours],
  );
  const latest = points.at(-1)?.[1] ?? undefined;
  return (
    <Panel
      title={title}
      actions={
        <output class="reading" aria-live="off">
          {latest === undefined ? UNKNOWN : format(latest)}
        </output>
      }
    >
      <div
        ref={element}
        class={points.length === 0 ? "chart waiting" : "chart"}
        role="img"
        aria-label={`${title} over time`}
      />
    </Panel>
  );
}
