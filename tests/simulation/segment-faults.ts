/** Faults of one segment file. Each says what it did, or nothing if it found no file to strike. */

import type { TestRandom } from "../harness/test-random.ts";
import { EXPIRING } from "./workloads/expiring-writer.ts";
import { COMPACTED } from "./workloads/key-writer.ts";
import type { BrokerMachine, Cluster } from "./world/cluster.ts";
import { segmentsIn } from "./world/flipped-bits.ts";
import { LOG_DIR } from "./world/machine.ts";

export function flipBit(cluster: Cluster, broker: BrokerMachine, random: TestRandom): string | undefined {
  const held = cluster.partitions().filter(({ state }) => state.replicas.includes(broker.id));
  if (held.length === 0) return undefined;
  const { topic, state } = random.pick(held);
  // A consumer cannot notice a flip outside the CRC, so those strike only where none is tailing.
  const isUnderCrc = ![COMPACTED.topic, EXPIRING.topic].includes(topic.name) && !topic.name.startsWith("__");
  const logDir = cluster.log(broker.id, topic.name, state.index)?.logDir ?? LOG_DIR;
  const bit = cluster.flippedBits.flip(broker, `${logDir}/${topic.name}-${state.index}`, random, {
    isUnderCrc,
  });
  return bit && `a flip of ${bit}`;
}

/** It kills the broker first. Only a log that a checkpoint lists can be known to have had the segment. */
export function loseOldestSegment(
  _cluster: Cluster,
  broker: BrokerMachine,
  random: TestRandom,
): string | undefined {
  const { disk } = broker;
  const checkpoint = `${LOG_DIR}/retained-offset-checkpoint`;
  const rows = disk.paths().includes(checkpoint) ? String(disk.contents(checkpoint)) : "";
  const candidates = [...rows.matchAll(/^(\S+) (\d+) \d+$/gm)].flatMap(([, topic, index]) => {
    // The line is then about an earlier log of this name, and no checkpoint lists the present one yet.
    if (disk.paths().includes(`${LOG_DIR}/${topic}-${index}/fresh`)) return [];
    const [oldest, next] = segmentsIn(disk, `${LOG_DIR}/${topic}-${index}`);
    return oldest !== undefined && next !== undefined ? oldest : [];
  });
  if (candidates.length === 0) return undefined;
  const path = random.pick(candidates);
  broker.kill();
  disk.mount().unlink(path);
  return `the loss of ${path}`;
}
