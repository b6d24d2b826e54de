import { ErrorCode } from "@millrace/protocol";

/** The outcome of one entry of an admin request, ready to spread into its result. */
export interface Problem {
  readonly errorCode: ErrorCode;
  readonly errorMessage: string | null;
}

export const NO_PROBLEM: Problem = { errorCode: ErrorCode.NONE, errorMessage: null };

export function problem(errorCode: ErrorCode, errorMessage: string): Problem {
  return { errorCode, errorMessage };
}

export function invalid(errorMessage: string): Problem {
  return problem(ErrorCode.INVALID_REQUEST, errorMessage);
}
