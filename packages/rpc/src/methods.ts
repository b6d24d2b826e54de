import type * as messages from "./messages.ts";
import type { Duplex, Unary } from "./transport.ts";

const PACKAGE = "millrace.internal.v1";

function unary<Request, Response>(service: string, name: string): Unary<Request, Response> {
  return { kind: "unary", service: `${PACKAGE}.${service}`, name };
}

function duplex<Request, Response>(service: string, name: string): Duplex<Request, Response> {
  return { kind: "duplex", service: `${PACKAGE}.${service}`, name };
}

export const EnvelopeService = {
  forward: unary<messages.ForwardRequest, messages.ForwardResponse>("EnvelopeService", "Forward"),
  forwardMany: duplex<messages.ForwardManyRequest, messages.ForwardManyResponse>(
    "EnvelopeService",
    "ForwardMany",
  ),
};

export const ControllerService = {
  watch: duplex<messages.WatchRequest, messages.WatchResponse>("ControllerService", "Watch"),
  alterIsr: unary<messages.AlterIsrRequest, messages.AlterIsrResponse>("ControllerService", "AlterIsr"),
  handOver: unary<messages.HandOverRequest, messages.HandOverResponse>("ControllerService", "HandOver"),
  reportReplicaFaults: unary<messages.ReportReplicaFaultsRequest, messages.ReportReplicaFaultsResponse>(
    "ControllerService",
    "ReportReplicaFaults",
  ),
  allocateProducerIds: unary<messages.AllocateProducerIdsRequest, messages.AllocateProducerIdsResponse>(
    "ControllerService",
    "AllocateProducerIds",
  ),
  planReassignment: unary<messages.PlanReassignmentRequest, messages.PlanReassignmentResponse>(
    "ControllerService",
    "PlanReassignment",
  ),
};

export const BrokerService = {
  replicate: duplex<messages.ReplicateRequest, messages.ReplicateResponse>("BrokerService", "Replicate"),
  describeLogEnds: unary<messages.DescribeLogEndsRequest, messages.DescribeLogEndsResponse>(
    "BrokerService",
    "DescribeLogEnds",
  ),
  appendOwned: unary<messages.AppendOwnedRequest, messages.AppendOwnedResponse>(
    "BrokerService",
    "AppendOwned",
  ),
  readOwned: unary<messages.ReadOwnedRequest, messages.ReadOwnedResponse>("BrokerService", "ReadOwned"),
};

export const CoordinatorService = {
  verifyTransaction: unary<messages.VerifyTransactionRequest, messages.VerifyTransactionResponse>(
    "CoordinatorService",
    "VerifyTransaction",
  ),
  describeRebalance: unary<messages.DescribeRebalanceRequest, messages.DescribeRebalanceResponse>(
    "CoordinatorService",
    "DescribeRebalance",
  ),
};
