import { ConfigResourceType } from "@millrace/metadata";
import { ErrorCode, IncrementalAlterConfigs, Operation, ResourceType } from "@millrace/protocol";
import { alterLoggers } from "../cluster/broker-logger.ts";
import { toController } from "../forwarding/to-controller.ts";
import { defineApi } from "./request-context.ts";

const access = [
  { operation: Operation.ALTER_CONFIGS, resource: ResourceType.TOPIC },
  { operation: Operation.ALTER_CONFIGS, resource: ResourceType.GROUP },
  { operation: Operation.ALTER_CONFIGS, resource: ResourceType.CLUSTER },
] as const;

const REPEATED = {
  errorCode: ErrorCode.INVALID_REQUEST,
  errorMessage: "The request names this resource twice.",
};
const forward = toController(IncrementalAlterConfigs);

/** The broker sets its own log level, so that it can be raised while there is no controller. The rest is forwarded. */
export const incrementalAlterConfigs = defineApi(
  IncrementalAlterConfigs,
  { versions: IncrementalAlterConfigs.versions, access },
  async (request, context, version) => {
    const isLogger = ({ resourceType }: { resourceType: number }): boolean =>
      resourceType === ConfigResourceType.brokerLogger;
    const loggers = request.resources.filter(isLogger);
    if (loggers.length === 0) return forward(request, context, version);

    const broker = { id: context.broker.id, logger: context.broker.host.logger };
    const isRepeated = loggers.filter(({ resourceName }) => resourceName === String(broker.id)).length > 1;
    const own = loggers.map((resource) => ({
      resourceType: resource.resourceType,
      resourceName: resource.resourceName,
      ...(isRepeated ? REPEATED : alterLoggers(broker, context.caller, resource, request.validateOnly)),
    }));
    const resources = request.resources.filter((resource) => !isLogger(resource));
    const rest = resources.length === 0 ? {} : await forward({ ...request, resources }, context, version);
    const queues = { own: own.values(), rest: (rest.responses ?? []).values() };
    const responses = request.resources.flatMap(
      (resource) => (isLogger(resource) ? queues.own : queues.rest).next().value ?? [],
    );
    return { ...rest, responses };
  },
);
