import { defineStruct } from "@millrace/protocol";

export interface StoredMember {
  readonly memberId: string;
  readonly groupInstanceId: string | null;
  readonly clientId: string;
  readonly clientHost: string;
  readonly rebalanceTimeoutMs: number;
  readonly sessionTimeoutMs: number;
  /** The member's metadata for the chosen protocol. */
  readonly subscription: Buffer;
  readonly assignment: Buffer;
}

/** A group is stored when it is stable, and when it is empty. */
export interface StoredGroup {
  readonly protocolType: string;
  readonly generationId: number;
  readonly protocolName: string | null;
  readonly leaderId: string | null;
  readonly stateTimestampMs: number;
  readonly members: readonly StoredMember[];
}

export type ClassicGroupEntry = Readonly<{ kind: "group"; groupId: string; value: StoredGroup | null }>;

export const GroupValue = defineStruct<StoredGroup>(
  "A group's metadata",
  { versions: [0, 4], flexibleSince: 4 },
  [
    ["protocolType", "string"],
    ["generationId", "int32"],
    ["protocolName", "string", { nullableSince: 0 }],
    ["leaderId", "string", { nullableSince: 0 }],
    ["stateTimestampMs", "int64", { since: 2, default: -1 }],
    [
      "members",
      [
        ["memberId", "string"],
        ["groupInstanceId", "string", { since: 3, nullableSince: 3, default: null }],
        ["clientId", "string"],
        ["clientHost", "string"],
        ["rebalanceTimeoutMs", "int32", { since: 1, default: -1 }],
        ["sessionTimeoutMs", "int32"],
        ["subscription", "bytes"],
        ["assignment", "bytes"],
      ],
      { array: true },
    ],
  ],
);
