import {
  AddPartitionsToTxn,
  type Api,
  decodeRequest,
  decodeResponse,
  encodeRequest,
  encodeResponse,
  type Input,
  Metadata,
  SaslAuthenticate,
  SaslHandshake,
} from "@millrace/protocol";
import { WireClient } from "../../harness/wire-client.ts";
import { withOffsetTopicIds } from "./offset-topic-ids.ts";
import { withRetiredFields } from "./retired-fields.ts";

export const CLOSED = "the connection closed";

/** One side of a comparison. */
export interface Server {
  readonly addresses: readonly string[];
  /** A SASL listener, where there is one. */
  readonly loginAddress?: string;
  /** The version nearest to this one that the server still speaks. */
  spokenVersion(api: Api, version: number): number;
  /** Resolves when every broker has applied what the controller has accepted. */
  settle(): Promise<void>;
  stopLastBroker(): Promise<void>;
}

export interface Answer {
  readonly api: Api;
  readonly version: number;
  readonly step: string;
  readonly reply: unknown;
}

export interface Route {
  /** Counted from 1. */
  readonly broker?: number;
  /** Logs in with PLAIN. The password is the name. */
  readonly user?: string;
  /** The version of a call that names none. The default is the API's latest. */
  readonly version?: number;
}

/** What is said to both servers. Each key states what the script is about. */
export type Scripts = Readonly<Record<string, (recorder: RecordingClient) => Promise<void>>>;

/** Later versions are for brokers. */
const LAST_CLIENT_ADD_PARTITIONS = 3;
const REPLY_TIMEOUT_MS = 60_000;
const CONTROLLER_WRITE = /^(Create|Alter|IncrementalAlter|Elect|Renew|Expire|DeleteTopics|DeleteAcls)/;

const isDryRun = (request: unknown): boolean =>
  request instanceof Object && "validateOnly" in request && request.validateOnly === true;

export function versionsOf({ versions: [first, last] }: Api, from = first): number[] {
  return Array.from({ length: last - from + 1 }, (_, index) => from + index);
}

/** Talks to one server, and keeps the answers. */
export class RecordingClient {
  readonly answers: Answer[];
  readonly server: Server;
  readonly #route: Route;

  constructor(server: Server, route: Route = {}, answers: Answer[] = []) {
    this.server = server;
    this.#route = route;
    this.answers = answers;
  }

  /** The same conversation, through another broker or as another user. */
  via(route: Route): RecordingClient {
    return new RecordingClient(this.server, route, this.answers);
  }

  /** The same conversation at this version, or at an API's latest if that is lower. */
  near(version: number): RecordingClient {
    return this.via({ ...this.#route, version });
  }

  #versionOf(api: Api): number {
    const latest = api === AddPartitionsToTxn ? LAST_CLIENT_ADD_PARTITIONS : api.versions[1];
    return Math.min(latest, this.#route.version ?? Number.POSITIVE_INFINITY);
  }

  async connect(): Promise<WireClient> {
    const { broker = 1, user } = this.#route;
    const address = user === undefined ? this.server.addresses[broker - 1] : this.server.loginAddress;
    const client = await WireClient.connect(address ?? "", { clientId: "app" });
    if (user !== undefined) {
      await client.call(SaslHandshake, 1, { mechanism: "PLAIN" });
      await client.call(SaslAuthenticate, 2, { authBytes: Buffer.from(`\0${user}\0${user}`) });
    }
    return client;
  }

  /**
   * A call that is not compared. It has a connection of its own, so that one that waits holds no other up.
   * A version that Kafka has dropped reaches it as its oldest, and the reply is cut down to the one asked for.
   */
  async call<Request, Response>(
    api: Api<Request, Response>,
    given: NoInfer<Input<Request>>,
    version = this.#versionOf(api),
  ): Promise<Response> {
    const request = await withOffsetTopicIds(api, version, given, async () => {
      const { topics } = await this.via({}).call(Metadata, { topics: null });
      return new Map(topics.map(({ name, topicId }) => [name, topicId]));
    });
    const spoken = this.server.spokenVersion(api, version);
    const asSent = decodeRequest(api, version, encodeRequest(api, version, request)) as Input<Request>;
    const client = await this.connect();
    client.socket.setTimeout(REPLY_TIMEOUT_MS, () =>
      client.socket.destroy(new Error(`No reply to ${api.name} v${spoken}.`)),
    );
    const reply = await client
      .call(api, spoken, spoken === version ? request : asSent)
      .finally(() => client.close());
    if (CONTROLLER_WRITE.test(api.name) && !isDryRun(asSent)) await this.server.settle();
    if (spoken === version) return reply;
    return decodeResponse(
      api,
      version,
      encodeResponse(api, version, withRetiredFields(api, reply) as Input<Response>),
    );
  }

  /** A call whose reply is compared, and which the script goes on from. */
  async ask<Request, Response>(
    step: string,
    api: Api<Request, Response>,
    request: NoInfer<Input<Request>>,
    version = this.#versionOf(api),
  ): Promise<Response> {
    return this.note(step, api, version, await this.call(api, request, version));
  }

  /** Like `ask`, but a closed connection is an answer too. */
  async probe<Request>(
    step: string,
    api: Api<Request>,
    request: NoInfer<Input<Request>>,
    version = this.#versionOf(api),
  ): Promise<void> {
    this.note(step, api, version, await orClosed(this.call(api, request, version)));
  }

  async probeEachVersion<Request>(
    step: string,
    api: Api<Request>,
    request: NoInfer<Input<Request>>,
    from?: number,
  ): Promise<void> {
    for (const version of versionsOf(api, from)) await this.probe(step, api, request, version);
  }

  note<Reply>(step: string, api: Api, version: number, reply: Reply): Reply {
    this.answers.push({ api, version, step, reply });
    return reply;
  }
}

export function orClosed<Reply>(pending: Promise<Reply>): Promise<Reply | typeof CLOSED> {
  return pending.catch((error: unknown) => {
    const isTimeout = error instanceof Error && String(error.cause).includes("No reply");
    if (error instanceof Error && error.message === "The connection closed." && !isTimeout) return CLOSED;
    throw error;
  });
}
