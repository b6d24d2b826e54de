import type { Member, Role } from "@millrace/metadata";
import { errorMessage, type Logger } from "@millrace/runtime";
import {
  decodeRegistration,
  membersPath,
  ROLES,
  retrying,
  type Session,
  type Watcher,
} from "@millrace/zookeeper";

async function readRole(session: Session, role: Role, watcher: Watcher, logger: Logger): Promise<Member[]> {
  const names = (await retrying(() => session.children(membersPath(role), watcher))) ?? [];
  const found = await Promise.all(
    names.map(async (name) => {
      const node = await retrying(() => session.get(`${membersPath(role)}/${name}`));
      if (node === undefined || !/^\d{1,10}$/.test(name)) return [];
      try {
        return [decodeRegistration({ role, id: Number(name) }, node).member];
      } catch (error) {
        logger.warn(`Ignoring a registration. ${errorMessage(error)}`);
        return [];
      }
    }),
  );
  return found.flat();
}

export interface RegistrationListener {
  onRead(members: readonly Member[]): void;
  onError(error: unknown): void;
}

/** Reads every registration, again whenever one changes. Readings never overlap, so none undoes a later one. */
export class RegistrationWatch {
  readonly #session: Session;
  readonly #logger: Logger;
  readonly #listener: RegistrationListener;
  #last: Promise<void> = Promise.resolve();
  #next: Promise<void> | undefined;

  constructor(session: Session, logger: Logger, listener: RegistrationListener) {
    this.#session = session;
    this.#logger = logger;
    this.#listener = listener;
  }

  /** Resolves once the listener has had the outcome of a reading that began after this call. */
  readonly refresh = (): Promise<void> => {
    this.#next ??= this.#last.then(async () => {
      this.#next = undefined;
      try {
        const found = await Promise.all(
          ROLES.map((role) => readRole(this.#session, role, this.refresh, this.#logger)),
        );
        this.#listener.onRead(found.flat());
      } catch (error) {
        this.#listener.onError(error);
      }
    });
    this.#last = this.#next;
    return this.#next;
  };
}
