import { SHARE_STATE_TOPIC } from "@millrace/metadata";
import { type CallAccount, CallMemory, ErrorCode, Operation } from "@millrace/protocol";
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
import { type Callers, Meters } from "@millrace/security";
import type { ActiveController } from "./active/active-controller.ts";
import type { AdminContext } from "./apis/context.ts";
import { CONTROLLER_HANDLERS } from "./apis/handlers.ts";
import { restoreMetadata } from "./apis/restore-metadata.ts";
import { controlledShutdown } from "./members/lifecycle.ts";
import { reportFaults } from "./members/replica-faults.ts";
import { alterIsr } from "./topics/alter-isr.ts";
import { maintainInternalTopics } from "./topics/internal-topics.ts";
import { planReassignment } from "./topics/plan-reassignment.ts";

/** How long a reply waits for members to apply its change. A frozen member must not hold up the rest. */
const APPLY_WAIT_MS = 2000;
/** For the admin requests that wait in the change queue, as all do while ZooKeeper is slow. */
const CALL_MEMORY_BYTES = 128 * 1024 * 1024;

async function answerEnvelope(
  { host, callers, mutationMeters }: { host: Host; callers: Callers; mutationMeters: Meters },
  { queue, publisher, recovery }: ActiveController,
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
    clock: host.clock,
    random: host.random,
    metrics: host.metrics,
    mutationMeters,
    audit: (action, details) => void audited.push([action, details]),
    read: (read) => queue.submit(read),
    askLogEnds: (round) => recovery.askLogEnds(round),
    async change(change) {
      const result = await queue.submit(change);
      for (const [action, details] of audited) caller.audit(action, details);
      await publisher.waitUntilApplied(Math.min(APPLY_WAIT_MS, (expiresAtMs - host.clock.monotonicMs()) / 2));
      return result;
    },
  };
  const { apiKey, principal, clientAddress, clientId } = envelope;
  host.logger.debug({ apiKey, principal, clientAddress, clientId }, "Handling a request");
  const body = await handleEnvelope(CONTROLLER_HANDLERS, envelope, context);
  return { body, position: publisher.position };
}

export function controllerRoutes(
  host: Host,
  callers: Callers,
  currentActive: () => ActiveController | undefined,
): Route[] {
  const active = (): ActiveController => {
    const controller = currentActive();
    if (controller === undefined) throw new RpcError("unavailable", "this controller is not the active one");
    return controller;
  };
  const services = { host, callers, mutationMeters: new Meters(host.clock) };
  const callMemory = new CallMemory(CALL_MEMORY_BYTES);
  return [
    serveEnvelope(host, (envelope, _call, expiresAtMs) => {
      const account = callMemory.open();
      return answerEnvelope(services, active(), envelope, expiresAtMs, account).finally(account.close);
    }),
    serveDuplex(
      ControllerService.watch,
      (sender) => currentActive()?.streams.accept(sender) ?? { onMessage: () => sender.close(), onEnd() {} },
    ),
    serveUnary(ControllerService.brokerHeartbeat, (request) => {
      active().heartbeats.onHeartbeat(request);
      return {};
    }),
    serveUnary(ControllerService.alterIsr, async (request) => ({
      errorCodes: await active().queue.submit((state) => alterIsr(state, request)),
    })),
    serveUnary(ControllerService.handOver, async (request) => {
      const { queue, publisher } = active();
      const errorCode = await queue.submit((state) => controlledShutdown(state, request));
      await publisher.waitUntilApplied(APPLY_WAIT_MS);
      return { errorCode, position: publisher.position };
    }),
    serveUnary(ControllerService.reportReplicaFaults, async (request) => {
      const { queue, publisher } = active();
      const errorCode = await queue.submit((state) => reportFaults(state, request));
      return { errorCode, position: publisher.position };
    }),
    serveUnary(ControllerService.allocateProducerIds, () =>
      active().queue.submit((state) => state.allocateProducerIds()),
    ),
    serveUnary(ControllerService.createShareStateTopic, async ({ onlyIfPresent }) => {
      const { queue, publisher } = active();
      await queue.submit((state) => {
        if (!onlyIfPresent && !state.topics.has(SHARE_STATE_TOPIC))
          maintainInternalTopics(state, host.random, true);
      });
      return { position: publisher.position };
    }),
    serveUnary(ControllerService.findDeletedTopics, ({ topicIds }) =>
      active().queue.submit((state) => ({
        topicIds: topicIds.filter((id) => state.tombstone(id) !== undefined),
      })),
    ),
    serveUnary(ControllerService.planReassignment, (request) =>
      active().queue.submit((state) => planReassignment(state, request)),
    ),
    serveUnary(ControllerService.restoreMetadata, async (request) => {
      const { queue, publisher } = active();
      const caller = callers.of(request);
      if (!caller.mayOnCluster(Operation.ALTER))
        return { errorCode: ErrorCode.CLUSTER_AUTHORIZATION_FAILED, errorMessage: "", position: null };
      const { errorCode, errorMessage } = await queue.submit((state) =>
        restoreMetadata(state, request, host.random),
      );
      const { source, topics, configs, acls, finishes } = request;
      const entities = configs.map(({ type, name }) => `${type}/${name}`);
      caller.audit("RestoreMetadata", {
        source,
        topics: topics.map(({ name }) => name),
        entities,
        acls,
        finishes,
        errorCode,
      });
      await publisher.waitUntilApplied(APPLY_WAIT_MS);
      return { errorCode, errorMessage: errorMessage ?? "", position: publisher.position };
    }),
  ];
}
