import type { EventEmitter } from "node:events";
import { connectivityState, type Client as GrpcClient, type StatusObject, status } from "@grpc/grpc-js";

/** An HTTP/2 server closes a connection on which about 1,000 streams are cancelled at once. */
const MAX_RESETS = 800;
/** With this many calls open, further ones queue on an existing connection. */
const MAX_SPREAD_CALLS = 4096;

interface Channel {
  readonly grpc: GrpcClient;
  /** Each of these may yet be cancelled. */
  openCalls: number;
  resets: number;
}

/** The connections to one gateway. There is one, unless its calls could be too many to cancel. */
export class ChannelPool {
  readonly #connect: () => GrpcClient;
  readonly #channels = new Set<Channel>();
  #openCalls = 0;
  #isClosed = false;

  constructor(connect: () => GrpcClient) {
    this.#connect = connect;
  }

  get isReady(): boolean {
    for (const { grpc } of this.#channels)
      if (grpc.getChannel().getConnectivityState(false) === connectivityState.READY) return true;
    return false;
  }

  start<Call extends EventEmitter>(makeCall: (grpc: GrpcClient) => Call): Call {
    const channel = this.#pickChannel();
    const call = makeCall(channel.grpc);
    channel.openCalls++;
    this.#openCalls++;
    return call.once("status", ({ code }: StatusObject) => {
      channel.openCalls--;
      this.#openCalls--;
      if (code === status.CANCELLED || code === status.DEADLINE_EXCEEDED) channel.resets++;
      this.#closeIfExhausted(channel);
    });
  }

  close(): void {
    this.#isClosed = true;
    for (const { grpc } of this.#channels) grpc.close();
  }

  #pickChannel(): Channel {
    const takesAny = this.#isClosed || this.#openCalls >= MAX_SPREAD_CALLS;
    for (const channel of this.#channels) {
      if (takesAny || channel.openCalls + channel.resets < MAX_RESETS) return channel;
      this.#closeIfExhausted(channel);
    }
    const channel = { grpc: this.#connect(), openCalls: 0, resets: 0 };
    this.#channels.add(channel);
    return channel;
  }

  /** The last channel stays open, since `isReady` reads the gateway's state from it. */
  #closeIfExhausted(channel: Channel): void {
    if (channel.openCalls > 0 || channel.resets < MAX_RESETS / 2 || this.#channels.size === 1) return;
    this.#channels.delete(channel);
    channel.grpc.close();
  }
}
