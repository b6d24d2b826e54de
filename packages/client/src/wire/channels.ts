import type { EventEmitter } from "node:events";
import { connectivityState, type Client as GrpcClient, type StatusObject, status } from "@grpc/grpc-js";

/** An HTTP/2 server closes a connection on which about 1,000 streams are cancelled at once. */
const MAX_RESETS = 800;
/** With this many calls open, further ones wait for their turn on a connection, and open no new one. */
const MAX_SPREAD_CALLS = 4096;

interface Channel {
  readonly grpc: GrpcClient;
  /** Each of these may yet be cancelled. */
  openCalls: number;
  resets: number;
}

/** The connections to one gateway. There is one, unless its calls could be too many to cancel. */
export class Channels {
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
    const channel = this.#withRoom();
    const call = makeCall(channel.grpc);
    channel.openCalls++;
    this.#openCalls++;
    return call.once("status", ({ code }: StatusObject) => {
      channel.openCalls--;
      this.#openCalls--;
      if (code === status.CANCELLED || code === status.DEADLINE_EXCEEDED) channel.resets++;
      this.#closeIfSpent(channel);
    });
  }

  close(): void {
    this.#isClosed = true;
    for (const { grpc } of this.#channels) grpc.close();
  }

  #withRoom(): Channel {
    const takesAny = this.#isClosed || this.#openCalls >= MAX_SPREAD_CALLS;
    for (const channel of this.#channels) {
      if (takesAny || channel.openCalls + channel.resets < MAX_RESETS) return channel;
      this.#closeIfSpent(channel);
    }
    const channel = { grpc: this.#connect(), openCalls: 0, resets: 0 };
    this.#channels.add(channel);
    return channel;
  }

  /** The last one stays, as the sign that this gateway answers. */
  #closeIfSpent(channel: Channel): void {
    if (channel.openCalls > 0 || channel.resets < MAX_RESETS / 2 || this.#channels.size === 1) return;
    this.#channels.delete(channel);
    channel.grpc.close();
  }
}
