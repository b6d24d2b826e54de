import { OperatingFault } from "@millrace/runtime";

const EXPLANATIONS = {
  "no-node": "the node or its parent does not exist",
  "node-exists": "the node exists already",
  "bad-version": "the node has another version",
  "not-empty": "the node has children",
  "ephemeral-parent": "an ephemeral node cannot have children",
  "no-auth":
    "access is denied. Check zookeeper.digest.username and zookeeper.digest.password, or give the SASL login or the certificate that owns the znodes",
  "bad-request": "the request is not valid",
  "too-large": "the request is too large",
  unreachable: "no server answered",
  "connection-loss": "the connection was lost, so the outcome is unknown",
  "session-expired": "the session has ended",
} as const;

export type StoreErrorCode = keyof typeof EXPLANATIONS;

interface Details {
  readonly path?: string;
  readonly opIndex?: number;
  readonly message?: string;
  readonly problem?: string | undefined;
}

export class StoreError extends OperatingFault {
  override readonly name = "StoreError";
  readonly code: StoreErrorCode;
  readonly path: string | undefined;
  /** Which op of a write was refused. */
  readonly opIndex: number | undefined;
  /** Why a server that was reached gave no session, as whole sentences. */
  readonly problem: string | undefined;

  constructor(code: StoreErrorCode, { path, opIndex, message, problem }: Details = {}) {
    super(message ?? `ZooKeeper${path === undefined ? "" : ` ${path}`}: ${EXPLANATIONS[code]}.`);
    this.code = code;
    this.path = path;
    this.opIndex = opIndex;
    this.problem = problem;
  }

  /** Whether the request is known to have changed nothing. If not, read it back. */
  get isDefinite(): boolean {
    return this.code !== "connection-loss" && this.code !== "session-expired";
  }
}

/** With no codes, any StoreError matches. */
export function isStoreError(error: unknown, ...codes: StoreErrorCode[]): error is StoreError {
  return error instanceof StoreError && (codes.length === 0 || codes.includes(error.code));
}

/** A `catch` handler that turns these StoreErrors into undefined, and throws any other error. */
export function ignoring(...codes: StoreErrorCode[]): (error: unknown) => undefined {
  return (error) => {
    if (!isStoreError(error, ...codes)) throw error;
  };
}
