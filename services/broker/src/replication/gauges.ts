import type { Host } from "@millrace/runtime";
import type { Replica } from "./replica.ts";

function isUnderReplicated({ leader }: Replica): boolean {
  if (leader === undefined) return false;
  const { isr, replicas, adding } = leader.state.partition;
  return isr.length < replicas.length - adding.length;
}

export function registerGauges({ metrics }: Host, replicas: () => Iterable<Replica>): void {
  // Prometheus sees a first increase only if it has seen the zero before it.
  metrics.counter("millrace_isr_shrinks_total");
  metrics.counter("millrace_isr_expands_total");
  const counting = (holds: (replica: Replica) => boolean) => (report: (value: number) => void) =>
    report([...replicas()].filter(holds).length);
  metrics.gauge(
    "millrace_replicas",
    counting(() => true),
  );
  metrics.gauge(
    "millrace_leader_partitions",
    counting(({ leader }) => leader !== undefined),
  );
  metrics.gauge("millrace_under_replicated_partitions", counting(isUnderReplicated));
  metrics.gauge(
    "millrace_under_min_isr_partitions",
    counting(({ leader }) => leader?.isUnderMinIsr === true),
  );
  metrics.gauge(
    "millrace_faulty_replicas",
    counting(({ isFaulty }) => isFaulty),
  );
}
