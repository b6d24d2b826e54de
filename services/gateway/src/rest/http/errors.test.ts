import { ErrorCode } from "@millrace/protocol";
import { expect, test } from "vitest";
import { fromKafka } from "../../messages/errors.ts";
import { errorBody, httpStatusOf } from "./errors.ts";

test.each([
  ["v2", "NOT_ENOUGH_REPLICAS", 50003, 503],
  ["v3", "REQUEST_TIMED_OUT", 50003, 504],
  ["v1", "NOT_ENOUGH_REPLICAS", 503, 503],
  ["v3", "SECURITY_DISABLED", 40002, 400],
  ["v3", "TOPIC_DELETION_DISABLED", 40002, 400],
  ["v1", "SECURITY_DISABLED", 409, 409],
] as const)("in %s, %s has the number %i and the status %i", (dialect, name, number, status) => {
  const body = errorBody(fromKafka({ errorCode: ErrorCode[name] }, "It"), dialect);
  expect([body.error_code, httpStatusOf(body)]).toEqual([number, status]);
});
