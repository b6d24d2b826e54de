/** One way to break a rule of replication or storage: a change to the source, made only in the simulator's own bundle. */
export interface BrokenRule {
  readonly rule: string;
  readonly edits: readonly { readonly file: string; readonly from: string; readonly to: string }[];
}

const REPLICATION = "services/broker/src/replication";
const GROUPS = "services/group-coordinator/src/groups";
const TRANSACTIONS = "services/group-coordinator/src/transactions";
const CONDITIONAL_WRITE = "services/broker/src/produce/conditional-write.ts";
const SHARE = "services/broker/src/share";
const IN_FLIGHT = `${SHARE}/core/in-flight-records.ts`;
const STORAGE = "packages/storage/src";
const TIERING = "packages/remote/src/tiering";

export const BREAKS: Readonly<Record<string, BrokenRule>> = {
  1: {
    rule: "a follower truncates to its own high watermark, and not to where its epochs diverge",
    edits: [
      {
        file: `${REPLICATION}/base/divergence.ts`,
        from: "if (follower.lastEpoch !== -1) {",
        to: "if (follower.endOffset > leader.endOffset) return { epoch: 0, endOffset: leader.endOffset, startAfresh: false, isUncommittedAfter: false }; if (false) {",
      },
      {
        file: `${REPLICATION}/base/divergence.ts`,
        from: "return Math.min(endOffset, own === -1 ? follower.endOffset : own);",
        to: "return Math.min(endOffset, follower.highWatermark);",
      },
    ],
  },
  2: {
    rule: "a deposed leader acknowledges the writes that were waiting",
    edits: [
      {
        file: `${REPLICATION}/leader/partition-leader.ts`,
        from: "this.#commitWaiters.failAll(ErrorCode.NOT_LEADER_OR_FOLLOWER);",
        to: "this.#commitWaiters.completeUpTo(this.log.endOffset);",
      },
    ],
  },
  3: {
    rule: "the high watermark goes by a proposed ISR before the controller has accepted it",
    edits: [
      {
        file: `${REPLICATION}/leader/leader-state.ts`,
        from: "const counts = this.#partition.isr.includes(id) || this.#joining.includes(id);",
        to: "const counts = this.#partition.isr.includes(id) && (this.#proposal?.isr.some((each) => each.brokerId === id) ?? true);",
      },
    ],
  },
  4: {
    rule: "a follower joins the ISR without reaching the high watermark and the epoch's first offset",
    edits: [
      {
        file: `${REPLICATION}/leader/leader-state.ts`,
        from: "follower.endOffset >= Math.max(highWatermark, this.epochStartOffset);",
        to: "true;",
      },
    ],
  },
  5: {
    rule: "the high watermark moves while the ISR is below min.insync.replicas",
    edits: [
      { file: `${REPLICATION}/leader/leader-state.ts`, from: "if (this.isUnderMinIsr) return -1;", to: "" },
    ],
  },
  6: {
    rule: "a new leader gives a latest offset before its high watermark reaches its epoch's start",
    edits: [
      {
        file: `${REPLICATION}/leader/partition-leader.ts`,
        from: "return this.log.highWatermark >= this.state.epochStartOffset;",
        to: "return true;",
      },
    ],
  },
  "follower-watermark": {
    rule: "a follower takes all that it has for committed, and serves it",
    edits: [
      {
        file: `${REPLICATION}/follower/partition-follower.ts`,
        from: "return this.#hasReceivedUpdate && !this.#isFull;",
        to: "this.#log.setHighWatermark(this.#log.endOffset); return this.#hasReceivedUpdate && !this.#isFull;",
      },
    ],
  },
  "follower-stable": {
    rule: "a follower serves read_committed consumers past the last stable offset",
    edits: [
      {
        file: "services/broker/src/fetch/partition-status.ts",
        from: "statusInLog(follower, request, isolationLevel)",
        to: "statusInLog(follower, request, READ_UNCOMMITTED)",
      },
    ],
  },
  "txn-add": {
    rule: "a leader is told to append before the partition is part of the transaction",
    edits: [
      {
        file: `${TRANSACTIONS}/transaction-shard.ts`,
        from: "if (!isFirst && partitions.every((partition) => includes(current, partition)))",
        to: "if (!isFirst && (clientVersion > 0 || partitions.every((partition) => includes(current, partition))))",
      },
    ],
  },
  "txn-late-end": {
    rule: "a late EndTxn of the epoch before ends the next transaction",
    edits: [
      {
        file: `${TRANSACTIONS}/end-transaction.ts`,
        from: "isRepeat ? ErrorCode.NONE :",
        to: 'isRepeat || (current.state === "Ongoing" && params.producerEpoch === current.producerEpoch - 1) ? ErrorCode.NONE :',
      },
    ],
  },
  "txn-late-marker": {
    rule: "a late marker ends the next transaction, whose epoch it carries",
    edits: [
      {
        file: "packages/protocol/src/transaction-version.ts",
        from: "isNextEpoch ? producerEpoch - 1 : producerEpoch",
        to: "producerEpoch",
      },
    ],
  },
  "txn-outcome": {
    rule: "a commit is taken for a repeat after the coordinator has aborted the transaction",
    edits: [
      {
        file: `${TRANSACTIONS}/end-transaction.ts`,
        from: "if (committed !== isCommitted(current))",
        to: "if (false)",
      },
    ],
  },
  "txn-sequence": {
    rule: "a leader that does not know a producer lets its transaction start at any sequence",
    edits: [
      { file: "services/broker/src/produce/partition-write.ts", from: "this.startsEpoch &&", to: "false &&" },
    ],
  },
  "txn-overflow": {
    rule: "the markers of a producer id's last transaction carry the next id",
    edits: [
      {
        file: `${TRANSACTIONS}/transaction-shard.ts`,
        from: "clientVersion: transactionVersion } = decided;",
        to: "clientVersion: transactionVersion } = completed(decided, 0);",
      },
    ],
  },
  "expected-offset": {
    rule: "a write at an expected offset is appended although the log has grown past it",
    edits: [
      {
        file: CONDITIONAL_WRITE,
        from: "if (refusal === undefined) return undefined;",
        to: "if (leader.log.endOffset - this.#condition.expectedOffset <= 1) return undefined;",
      },
    ],
  },
  "uncommitted-winner": {
    rule: "a write at an expected offset loses to records that are not committed",
    edits: [
      {
        file: CONDITIONAL_WRITE,
        from: "if (!(await isCommitted(purgatory, leader, endOffset, timeoutMs))) return UNCONFIRMED;",
        to: "",
      },
    ],
  },
  "earlier-try": {
    rule: "the retry of a write at an expected offset loses to its own earlier try",
    edits: [
      {
        file: CONDITIONAL_WRITE,
        from: "if (!isSame) return conflict(endOffset);",
        to: "return conflict(endOffset);",
      },
    ],
  },
  "move-tail": {
    rule: "a move ends without copying what was appended since its last pass",
    edits: [
      {
        file: `${STORAGE}/store/log-move.ts`,
        from: "if (plan === undefined) return false;",
        to: "if (plan === undefined) return false; plan.files.length = 0;",
      },
    ],
  },
  "two-owners": {
    rule: "a member of a consumer group gains a partition that its last owner has not released",
    edits: [
      {
        file: `${GROUPS}/consumer/reconcile.ts`,
        from: "!input.isOwnedByOther(topicId, partition)",
        to: "true",
      },
    ],
  },
  "stale-commit": {
    rule: "a member commits, at an old epoch, a partition that it has given up",
    edits: [
      {
        file: `${GROUPS}/consumer/validate-offsets.ts`,
        from: "commit.offsets.every(isOwnedSince)",
        to: "true",
      },
    ],
  },
  "converted-owners": {
    rule: "a classic group forgets who owns what when it becomes a consumer group",
    edits: [
      {
        file: `${GROUPS}/migration/upgrade.ts`,
        from: "const assignment = claimed.of(member);",
        to: "const assignment = new Map();",
      },
    ],
  },
  "queue-start": {
    rule: "a share partition's stored start offset passes records that are unfinished",
    edits: [
      {
        file: IN_FLIGHT,
        from: "return { startOffset: this.startOffset, changes };",
        to: "return { startOffset: this.#scannedOffset, changes };",
      },
    ],
  },
  "queue-dead-letter": {
    rule: "a record is finished although its dead letter was not written",
    edits: [
      {
        file: `${SHARE}/dead-letter-writer.ts`,
        from: "this.#onFailure(written);",
        to: "for (const { offset } of letters) inFlight.onDeadLetterWritten(offset); onWritten();",
      },
    ],
  },
  "queue-durable": {
    rule: "an acknowledgement is confirmed before it is stored",
    edits: [
      {
        file: `${SHARE}/share-partition.ts`,
        from: "?? writer.store();",
        to: "?? (writer.store(), Promise.resolve(true));",
      },
    ],
  },
  "queue-lock": {
    rule: "a record's lock ends before its time",
    edits: [
      {
        file: IN_FLIGHT,
        from: "+ this.rules.shareRecordLockDurationMs",
        to: "+ this.rules.shareRecordLockDurationMs / 4",
      },
    ],
  },
  "queue-order": {
    rule: "a key's next record does not wait for the retry of a released one",
    edits: [
      {
        file: IN_FLIGHT,
        from: "this.#onOutcome(outcome);",
        to: "if (this.#keys.isFirst(offset)) this.#changes.keyedOffsets.push(offset);",
      },
    ],
  },
  "queue-delay": {
    rule: "a delayed record falls due 100 ms early",
    edits: [
      {
        file: IN_FLIGHT,
        from: "this.#delayed.push(deliverAtMs, offset);",
        to: "this.#delayed.push(deliverAtMs - 100, offset);",
      },
    ],
  },
  compaction: {
    rule: "compaction drops a tombstone and keeps the value that it deleted",
    edits: [
      {
        file: `${STORAGE}/cleaner/compact-job.ts`,
        from: "cursor.keyLength < 0) continue;",
        to: "cursor.keyLength < 0 || cursor.valueLength < 0) continue;",
      },
    ],
  },
  retention: {
    rule: "retention deletes a segment that has not expired",
    edits: [
      {
        file: `${STORAGE}/log/retention.ts`,
        from: "if (!isDue) break;",
        to: "if (!isDue && (log.startOffset === 0 || count > 0)) break;",
      },
    ],
  },
  crc: {
    rule: "a stored batch passes its check with a wrong CRC",
    edits: [
      {
        file: `${STORAGE}/segment/batch-order.ts`,
        from: "isWhole && !Batch.hasValidCrc(bytes, at)",
        to: "false",
      },
    ],
  },
  "tier-recorded": {
    rule: "a local segment is deleted before its upload is recorded",
    edits: [{ file: `${STORAGE}/log/retention.ts`, from: "baseOffset <= log.tieredOffset", to: "true" }],
  },
  "tier-start": {
    rule: "a restarted replica takes its first segment for the start of its log",
    edits: [{ file: `${STORAGE}/recovery/load-dir.ts`, from: "names.includes(TIERED_MARKER)", to: "false" }],
  },
  "tier-fence": {
    rule: "a deposed leader's manifest replaces its successor's",
    edits: [
      {
        file: `${TIERING}/manifest-writer.ts`,
        from: "this.#write(this.#ownSequence() + 1,",
        to: "this.#write((await this.#objects.manifestSequences()).at(-1) + 1,",
      },
    ],
  },
  "tier-sweep": {
    rule: "a deposed leader deletes the objects that its own manifest does not list",
    edits: [
      { file: `${TIERING}/sweep.ts`, from: "found.term > term", to: "false" },
      { file: `${TIERING}/remote-partition.ts`, from: "await this.#writer.confirm();", to: "" },
      // This alone is harmless. It makes every round look at all objects, which is otherwise rare.
      { file: `${TIERING}/remote-partition.ts`, from: "nowMs >= this.#wholeSweepAtMs", to: "true" },
    ],
  },
  "tier-aborted": {
    rule: "a segment is uploaded without its aborted transactions",
    edits: [{ file: `${TIERING}/uploader.ts`, from: "await log.abortEntries(baseOffset, offset)", to: "[]" }],
  },
  "lost-start": {
    rule: "the loss of a log's oldest segments is taken for retention",
    edits: [
      {
        file: `${STORAGE}/recovery/lost-start.ts`,
        from: "firstOffset > expected ? expected : undefined",
        to: "undefined",
      },
    ],
  },
};
