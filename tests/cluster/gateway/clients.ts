import * as grpc from "@grpc/grpc-js";
import { loadSync, type ServiceDefinition } from "@grpc/proto-loader";
import { releasePath } from "@millrace/runtime";
import { until } from "@millrace/runtime/testing";

/** Tests look into messages of every shape. */
export type AnyMessage = ReturnType<typeof JSON.parse>;

const definitions = loadSync(
  ["millrace/v1/admin_service.proto", "millrace/v1/queue_service.proto", "millrace/v1/record_service.proto"],
  {
    includeDirs: [releasePath("proto")],
    longs: Number,
    enums: String,
    defaults: true,
  },
);

/** Every RPC of the protos, by name. */
export const RPCS: Record<string, AnyMessage> = {
  ...(definitions["millrace.v1.AdminService"] as ServiceDefinition),
  ...(definitions["millrace.v1.QueueService"] as ServiceDefinition),
  ...(definitions["millrace.v1.RecordService"] as ServiceDefinition),
};

export interface Credentials {
  readonly authorization?: string;
  readonly ca?: Buffer;
  readonly key?: Buffer;
  readonly cert?: Buffer;
}

/** A gRPC client that knows nothing but the protos, as one in another language would. */
export class Grpc {
  readonly client: grpc.Client;
  readonly #metadata = new grpc.Metadata();

  constructor(address: string, { authorization, ca, key, cert }: Credentials = {}) {
    const credentials = ca ? grpc.credentials.createSsl(ca, key, cert) : grpc.credentials.createInsecure();
    this.client = new grpc.Client(address, credentials, {
      "grpc.use_local_subchannel_pool": 1,
      "grpc.enable_http_proxy": 0,
      "grpc.max_receive_message_length": -1,
    });
    if (authorization) this.#metadata.set("authorization", authorization);
  }

  call(name: string, request: object = {}): Promise<AnyMessage> {
    const { path, requestSerialize, responseDeserialize } = RPCS[name];
    return new Promise((resolve, reject) =>
      this.client.makeUnaryRequest(
        path,
        requestSerialize,
        responseDeserialize,
        request,
        this.#metadata,
        (error, response) => (error ? reject(error) : resolve(response)),
      ),
    );
  }

  open(name: string): grpc.ClientDuplexStream<object, AnyMessage> {
    const { path, requestSerialize, responseDeserialize } = RPCS[name];
    return this.client.makeBidiStreamRequest(path, requestSerialize, responseDeserialize, this.#metadata);
  }

  /** Sends the requests, closes its side and gives every response. */
  stream(name: string, ...requests: object[]): Promise<AnyMessage[]> {
    const stream = this.open(name);
    for (const request of requests) stream.write(request);
    return stream.end().toArray();
  }

  async read(request: object): Promise<AnyMessage[]> {
    return (await this.stream("Read", request)).flatMap(({ records }) => records);
  }

  produce(topic: string, values: string[], partition?: number): Promise<AnyMessage> {
    return this.call("Produce", {
      topic,
      records: values.map((value) => ({ value: Buffer.from(value), partition })),
    });
  }
}

/** The status and the field that a call fails with. */
export function refusal(call: Promise<unknown>): Promise<{ code: string | undefined; field?: unknown }> {
  return call.then(
    () => ({ code: "OK" }),
    (error: grpc.ServiceError) => ({
      code: grpc.status[error.code],
      field: error.metadata.get("millrace-field")[0],
    }),
  );
}

export const textsOf = (records: AnyMessage[]): string[] => records.map(({ value }) => String(value));
export const numbered = (count: number, prefix = ""): string[] =>
  Array.from({ length: count }, (_, index) => `${prefix}${index}`);

/** A read that follows the tail. */
export class Follower {
  readonly stream: grpc.ClientDuplexStream<object, AnyMessage>;
  readonly records: AnyMessage[] = [];
  /** The name of the status that the stream ended with. */
  readonly ended: Promise<string | undefined>;
  isStarted = false;

  constructor(client: Grpc, request: object) {
    this.stream = client.open("Read").end({ ...request, follow: true });
    this.ended = new Promise((resolve) =>
      this.stream.on("error", () => {}).on("status", ({ code }) => resolve(grpc.status[code])),
    );
    this.stream.on("data", ({ records }) => {
      this.isStarted = true;
      this.records.push(...records);
    });
  }
}

export class Subscriber {
  readonly stream: grpc.ClientDuplexStream<object, AnyMessage>;
  readonly events: AnyMessage[] = [];
  readonly records: AnyMessage[] = [];
  readonly partitions = new Set<string>();
  /** The name of the status that the stream ended with. */
  readonly ended: Promise<string | undefined>;
  isAcking: boolean;

  constructor(client: Grpc, start: object, isAcking = true) {
    this.isAcking = isAcking;
    this.stream = client.open("Subscribe");
    this.ended = new Promise((resolve) =>
      this.stream.on("error", () => {}).on("status", ({ code }) => resolve(grpc.status[code])),
    );
    this.stream.on("data", (event) => {
      this.events.push(event);
      this.records.push(...(event.delivery?.records ?? []));
      for (const { topic, partition } of event.assigned?.partitions ?? [])
        this.partitions.add(`${topic}-${partition}`);
      for (const { topic, partition } of event.revoked?.partitions ?? [])
        this.partitions.delete(`${topic}-${partition}`);
      if (this.isAcking) this.ackAll();
    });
    this.stream.write({ start: { start: { earliest: true }, ...start } });
  }

  ackAll(): void {
    if (!this.stream.writableEnded) this.stream.write({ ack: { sequence: this.events.length } });
  }

  async ask(command: "commit" | "seek", fields: object = {}): Promise<AnyMessage> {
    const id = this.events.length + 1000;
    this.stream.write({ [command]: { id, ...fields } });
    return until(() =>
      this.events.map((event) => event.committed ?? event.sought).find((answer) => answer?.id === id),
    );
  }

  leave(): Promise<string | undefined> {
    this.stream.end();
    return this.ended;
  }
}
