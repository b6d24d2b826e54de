import { type ClusterImage, NOBODY, type PartitionState } from "@millrace/metadata";
import type { Host } from "@millrace/runtime";
import { ROLES } from "@millrace/zookeeper";

const PARTITION_GAUGES = [
  ["millrace_controller_partitions", (): boolean => true],
  ["millrace_controller_offline_partitions", ({ leader }: PartitionState): boolean => leader === NOBODY],
  [
    "millrace_controller_reassigning_partitions",
    ({ adding, removing }: PartitionState): boolean => adding.length + removing.length > 0,
  ],
] as const;

/** A standby has no image, and reports only that it is one. Returns a function that stops reporting. */
export function reportGauges({ metrics }: Host, activeImage: () => ClusterImage | undefined): () => void {
  // Prometheus sees a first increase only if it has seen the zero before it.
  metrics.counter("millrace_controller_unclean_elections_total");
  const stops = [
    metrics.gauge("millrace_controller_active", (report) => report(activeImage() ? 1 : 0)),
    metrics.gauge("millrace_controller_members", (report) => {
      const image = activeImage();
      if (image) for (const role of ROLES) report(image.members(role).size, role);
    }),
    metrics.gauge("millrace_controller_topics", (report) => {
      const image = activeImage();
      if (image) report(image.topics.size);
    }),
    metrics.gauge("millrace_controller_delegation_tokens", (report) => {
      const image = activeImage();
      if (image) report(image.configs("tokens").size);
    }),
    ...PARTITION_GAUGES.map(([name, counts]) =>
      metrics.gauge(name, (report) => {
        const topics = activeImage()?.topics.values();
        if (topics)
          report([...topics].reduce((sum, { partitions }) => sum + partitions.filter(counts).length, 0));
      }),
    ),
  ];
  return () => {
    for (const stop of stops) stop();
  };
}
