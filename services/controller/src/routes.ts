import { type CallAccount, CallMemory } from "@millrace/protocol";
import {
  ControllerService,
  type ForwardRequest,
  type ForwardResponse,
  handleEnvelope,
  type Route,
  RpcError,
  serveDuplex,
  serveEnvelope,
  serveUnary,
} from "@millrace/rpc";
import type { Host } from "@millrace/runtime";
import type { Callers } from "@millrace/security";
import type { Term } from "./active/term.ts";
import type { AdminContext } from "./apis/context.ts";
import { CONTROLLER_HANDLERS } from "./apis/handlers.ts";
import { alterIsr, handOver, reportFaults } from "./cluster/broker-requests.ts";
import { planReassignment } from "./cluster/plans.ts";

/** How long a reply waits for members to apply its change. A frozen member must not hold up the rest. */
const APPLY_WAIT_MS = 2000;
/** For the admin requests that wait their turn, as all do while ZooKeeper is slow. */
const CALL_MEMORY_BYTES = 128 * 1024 * 1024;

async function answerEnvelope(
  host: Host,
  callers: Callers,
  { queue, feed, recoverer }: Term,
  envelope: ForwardRequest,
  expiresAtMs: number,
  account: CallAccount,
): Promise<ForwardResponse> {
  const caller = callers.of(envelope);
  const audited: [action: string, details: object][] = [];
  const context: AdminContext = {
    caller,
    account,
    hasAuthorizer: callers.hasAuthorizer,
    random: host.random,
    audit: (action, details) => void audited.push([action, details]),
    read: (read) => queue.submit(read),
    askLogEnds: (inquiry) => recoverer.askLogEnds(inquiry),
    async change(change) {
      const result = await queue.submit(change);
      for (const [action, details] of audited) caller.audit(action, details);
      await feed.applied(Math.min(APPLY_WAIT_MS, (expiresAtMs - host.clock.monotonicMs()) / 2));
      return result;
    },
  };
  const body = await handleEnvelope(CONTROLLER_HANDLERS, envelope, context);
  return { body, position: feed.position };
}

export function controllerRoutes(host: Host, callers: Callers, currentTerm: () => Term | undefined): Route[] {
  const active = (): Term => {
    const term = currentTerm();
    if (term === undefined) throw new RpcError("unavailable", "this controller is not the active one");
    return term;
  };
  const callMemory = new CallMemory(CALL_MEMORY_BYTES);
  return [
    serveEnvelope(host, (envelope, _call, expiresAtMs) => {
      const account = callMemory.open();
      return answerEnvelope(host, callers, active(), envelope, expiresAtMs, account).finally(account.close);
    }),
    serveDuplex(
      ControllerService.watch,
      (sender) => currentTerm()?.streams.accept(sender) ?? { onMessage: () => sender.close(), onEnd() {} },
    ),
    serveUnary(ControllerService.alterIsr, async (request) => ({
      errorCodes: await active().queue.submit((state) => alterIsr(state, request)),
    })),
    serveUnary(ControllerService.handOver, async (request) => {
      const { queue, feed } = active();
      const errorCode = await queue.submit((state) => handOver(state, request));
      await feed.applied(APPLY_WAIT_MS);
      return { errorCode, position: feed.position };
    }),
    serveUnary(ControllerService.reportReplicaFaults, async (request) => {
      const { queue, feed } = active();
      const errorCode = await queue.submit((state) => reportFaults(state, request));
      return { errorCode, position: feed.position };
    }),
    serveUnary(ControllerService.allocateProducerIds, () =>
      active().queue.submit((state) => state.allocateProducerIds()),
    ),
    serveUnary(ControllerService.planReassignment, (request) =>
      active().queue.submit((state) => planReassignment(state, request)),
    ),
  ];
}
