import { Type } from "typebox";
import { invalid } from "../../messages/errors.ts";
import type { Failure } from "../../messages/types.ts";
import { acknowledge, extend } from "../../queue/acknowledge.ts";
import { renderRecord } from "../http/record-formats.ts";
import { Int32, List, Name, Strict } from "../json/json-schemas.ts";
import { LargeValues } from "../json/large-values.ts";
import { Reply, route } from "../routing/route.ts";

const OUTCOMES = {
  accept: "JOB_OUTCOME_ACCEPT",
  release: "JOB_OUTCOME_RELEASE",
  reject: "JOB_OUTCOME_REJECT",
} as const;

const Receipts = Type.Optional(List(Name));
const Failed = Type.Array(
  Type.Object({
    receipt: Type.String(),
    code: Type.String(),
    message: Type.String(),
    outcome_unknown: Type.Boolean(),
  }),
);
const Job = Type.Object({
  receipt: Type.String(),
  delivery_count: Type.Integer(),
  topic: Type.String(),
  partition: Type.Integer(),
  offset: Type.Integer(),
  timestamp: Type.Integer(),
  key: Type.Unknown(),
  value: Type.Unknown(),
  headers: Type.Optional(Type.Array(Type.Object({ key: Type.String(), value: Type.Unknown() }))),
});

function failedOf(
  receipts: readonly string[],
  results: readonly { readonly failure: Failure | null }[],
): object[] {
  return results.flatMap(({ failure }, index) =>
    failure
      ? {
          receipt: receipts[index],
          code: failure.code,
          message: failure.message,
          outcome_unknown: failure.outcomeUnknown,
        }
      : [],
  );
}

/** The methods of QueueService, with keys and values as JSON or text and not only as base64. */
export const queueRoutes = [
  route({
    method: "POST",
    path: "/queues/{queue}/receive",
    summary:
      "Locks up to max_jobs (1) jobs for the caller, and waits up to wait_ms (5,000) if there are none. Their keys and values come in the format json unless another is given.",
    access: "checked",
    body: Strict({
      topics: List(Name, 1),
      max_jobs: Type.Optional(Int32),
      wait_ms: Type.Optional(Int32),
      format: Type.Optional(Type.Enum(["json", "binary", "text"])),
    }),
    documented: { response: Type.Object({ jobs: Type.Array(Job), lock_ms: Type.Integer() }) },
    async handle({ call, modules, param, body }) {
      const { topics, max_jobs: maxJobs = 0, wait_ms: waitMs = 0, format = "json" } = body;
      const { jobs, lockMs } = await modules.receivers.receive(call, {
        queue: param("queue"),
        topics,
        maxJobs,
        waitMs,
      });
      const large = new LargeValues();
      const rendered = jobs.flatMap(({ receipt, deliveryCount, record }) =>
        record
          ? `{"receipt":"${receipt}","delivery_count":${deliveryCount},${renderRecord(record, format, large).slice(1)}`
          : [],
      );
      return new Reply(
        200,
        large.content(`{"jobs":[${rendered.join(",")}],"lock_ms":${lockMs}}`),
        "application/json",
      );
    },
  }),
  route({
    method: "POST",
    path: "/queues/{queue}/acknowledge",
    summary:
      "Takes the receipts of jobs to accept as done, to release for a retry, and to reject as dead letters. The answer lists those that failed. If all do, it is an error.",
    access: "checked",
    body: Strict({ accept: Receipts, release: Receipts, reject: Receipts }),
    documented: { response: Type.Object({ failed: Failed }) },
    async handle({ call, param, body }) {
      const acknowledgements = (["accept", "release", "reject"] as const).flatMap((name) =>
        (body[name] ?? []).map((receipt) => ({ receipt, outcome: OUTCOMES[name] })),
      );
      if (acknowledgements.length === 0) throw invalid("body", "give receipts to accept, release or reject.");
      const { results } = await acknowledge(call, { queue: param("queue"), acknowledgements });
      return {
        failed: failedOf(
          acknowledgements.map(({ receipt }) => receipt),
          results,
        ),
      };
    },
  }),
  route({
    method: "POST",
    path: "/queues/{queue}/extend",
    summary: "Starts the locks of jobs again. The answer lists those that failed. If all do, it is an error.",
    access: "checked",
    body: Strict({ receipts: List(Name, 1) }),
    documented: { response: Type.Object({ failed: Failed, lock_ms: Type.Integer() }) },
    async handle({ call, param, body: { receipts } }) {
      const { results, lockMs } = await extend(call, { queue: param("queue"), receipts });
      return { failed: failedOf(receipts, results), lock_ms: lockMs };
    },
  }),
];
