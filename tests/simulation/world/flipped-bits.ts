import { basename } from "node:path";
import { Batch } from "@millrace/records";
import type { MemoryDisk } from "@millrace/storage/testing";
import type { TestRandom } from "../../harness/test-random.ts";
import { LOG_DIRS } from "./machine.ts";

/** The CRC's own position in a batch. It covers all that follows, and not the offset, length, epoch and magic. */
const CRC_POSITION = 17;

interface DiskOwner {
  readonly id: number;
  readonly disk: MemoryDisk;
}

export interface Flip {
  readonly broker: DiskOwner;
  readonly dir: string;
  readonly lastOffset: number;
  /** The whole batch, as it is after the flip. */
  readonly bytes: Buffer;
}

export function segmentsIn(disk: MemoryDisk, dir: string): string[] {
  return disk.paths().filter((path) => path.startsWith(`${dir}/`) && path.endsWith(".log"));
}

function soundBatches(bytes: Buffer): number[] {
  const positions: number[] = [];
  for (let at = 0; at + Batch.HEADER_BYTES <= bytes.length; at += Batch.size(bytes, at)) {
    const size = Batch.size(bytes, at);
    if (size < Batch.HEADER_BYTES || at + size > bytes.length || !Batch.hasValidCrc(bytes, at)) break;
    positions.push(at);
  }
  return positions;
}

/** Flips bits in stored batches, and knows which of them are still on a disk. */
export class FlippedBits {
  readonly #flips: Flip[] = [];

  /** Says which bit it flipped, or nothing if the folder has no batch or already has a flipped bit. */
  flip(
    broker: DiskOwner,
    dir: string,
    random: TestRandom,
    { isUnderCrc }: { isUnderCrc: boolean },
  ): string | undefined {
    const { disk } = broker;
    const batches = segmentsIn(disk, dir).flatMap((path) =>
      soundBatches(disk.contents(path)).map((at) => ({ path, at })),
    );
    const isDamaged = this.unmended().some(
      (flip) => flip.broker === broker && basename(flip.dir) === basename(dir),
    );
    if (batches.length === 0 || isDamaged) return undefined;
    const { path, at } = random.pick(batches);
    const sound = disk.contents(path);
    const size = Batch.size(sound, at);
    const isInHeader = !isUnderCrc && random.chance(0.3);
    const byte = isInHeader ? random.between(0, CRC_POSITION - 1) : random.between(CRC_POSITION, size - 1);
    const bit = random.between(0, 7);
    disk.flipBit(path, 8 * (at + byte) + bit);
    const bytes = disk.contents(path).subarray(at, at + size);
    this.#flips.push({ broker, dir, lastOffset: Batch.lastOffset(sound, at), bytes });
    return `bit ${bit} of byte ${byte} of the batch at ${Batch.baseOffset(sound, at)} in ${path}`;
  }

  unmended(): Flip[] {
    return this.#flips.filter(({ broker: { disk }, dir, bytes }) =>
      // A move takes the flipped bit along.
      LOG_DIRS.flatMap((logDir) => segmentsIn(disk, `${logDir}/${basename(dir)}`)).some((path) =>
        disk.contents(path).includes(bytes),
      ),
    );
  }

  isAnyIn(brokerId: number, records: Buffer): boolean {
    return this.#flips.some(({ broker, bytes }) => broker.id === brokerId && records.includes(bytes));
  }
}
