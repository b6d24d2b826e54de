import { StoreError } from "../errors.ts";

/** As many as a ZooKeeper server takes on at once by default. */
const MAX_OUTSTANDING = 1000;

interface Waiting {
  start(): void;
  reject(error: StoreError): void;
  next?: Waiting;
}

/** Lets calls out in order, so that a burst of them cannot hold up the event loop and lose the session. */
export class CallLimiter {
  #outstanding = 0;
  #first: Waiting | undefined;
  #last: Waiting | undefined;

  run<T>(send: () => Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      const start = (): void => {
        this.#outstanding++;
        void send()
          .then(resolve, reject)
          .then(() => this.#release());
      };
      if (this.#outstanding < MAX_OUTSTANDING) start();
      else this.#enqueue({ start, reject });
    });
  }

  /** What was queued behind a lost call must not be applied without it. */
  failWaiting(): void {
    const error = new StoreError("connection-loss");
    for (let call = this.#first; call !== undefined; call = call.next) call.reject(error);
    this.#first = undefined;
    this.#last = undefined;
  }

  #enqueue(call: Waiting): void {
    if (this.#last === undefined) this.#first = call;
    else this.#last.next = call;
    this.#last = call;
  }

  #release(): void {
    this.#outstanding--;
    const call = this.#first;
    this.#first = call?.next;
    if (this.#first === undefined) this.#last = undefined;
    call?.start();
  }
}
