import { ErrorCode } from "@millrace/protocol";

/** The outcome of one entry of an admin request, ready to spread into its result. */
export interface ApiError {
  readonly errorCode: ErrorCode;
  readonly errorMessage: string | null;
}

export const NO_ERROR: ApiError = { errorCode: ErrorCode.NONE, errorMessage: null };

export function apiError(errorCode: ErrorCode, errorMessage: string): ApiError {
  return { errorCode, errorMessage };
}

export function invalid(errorMessage: string): ApiError {
  return apiError(ErrorCode.INVALID_REQUEST, errorMessage);
}
