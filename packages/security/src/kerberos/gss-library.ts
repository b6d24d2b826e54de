import { promisify } from "node:util";
import koffi, { type TypeObject } from "koffi";

/** MIT Kerberos. Other implementations cannot be given a keytab without changing the whole process. */
const LIBRARY = "libgssapi_krb5.so.2";
const ACCEPT_ONLY = 2;
const MAJOR_STATUS = 1;
const MINOR_STATUS = 2;
const CONTINUE_NEEDED = 1;
const FOR_EVER = 0xffffffff;

/** A pointer that the library fills in and must be given back. */
export type Handle = [bigint | null];

interface GssBuffer {
  length?: number;
  value?: bigint | Buffer | null;
}

export class GssError extends Error {
  override readonly name = "GssError";
}

export interface AcceptResult {
  readonly reply: Buffer;
  /** Undefined until the context is complete. */
  readonly principal: string | undefined;
}

type Bound = ReturnType<ReturnType<typeof koffi.load>["func"]>;

type LoginCall = "importName" | "acquire" | "accept" | "wrap" | "unwrap" | "displayName" | "displayStatus";
type ReleaseCall = "releaseBuffer" | "releaseName" | "releaseCredential" | "deleteContext";

function bind(): Record<LoginCall | ReleaseCall, Bound> {
  const library = koffi.load(LIBRARY);
  const to = (type: TypeObject | string): TypeObject => koffi.pointer(type);
  const any = "void *";
  const buffer = to(koffi.struct({ length: "size_t", value: any }));
  const [output, handle] = [koffi.out(buffer), koffi.inout(to(any))];
  const store = to(
    koffi.struct({ count: "uint32", elements: to(koffi.struct({ key: "str", value: "str" })) }),
  );
  const call = (name: string, ...parameters: Parameters<typeof koffi.out>[0][]): Bound =>
    library.func(name, "uint32", [koffi.out(to("uint32")), ...parameters]);
  return {
    importName: call("gss_import_name", buffer, any, handle),
    acquire: call("gss_acquire_cred_from", any, "uint32", any, "int", store, handle, any, any),
    accept: call("gss_accept_sec_context", handle, any, buffer, any, handle, any, output, any, any, any),
    wrap: call("gss_wrap", any, "int", "uint32", buffer, any, output),
    unwrap: call("gss_unwrap", any, buffer, output, any, any),
    displayName: call("gss_display_name", any, output, any),
    displayStatus: call("gss_display_status", "uint32", "int", any, koffi.inout(to("uint32")), output),
    releaseBuffer: call("gss_release_buffer", buffer),
    releaseName: call("gss_release_name", handle),
    releaseCredential: call("gss_release_cred", handle),
    deleteContext: call("gss_delete_sec_context", handle, any),
  };
}

const input = (bytes: Buffer): GssBuffer => ({ length: bytes.length, value: bytes });

/** The acceptor's half of RFC 2744, with every output copied and released. */
export class GssLibrary {
  readonly #c = bind();

  /** The keytab is opened again for each login, so its keys can be replaced while running. */
  acquire(keytab: string, principal: string): Handle {
    const name: Handle = [null];
    const credential: Handle = [null];
    const store = { count: 1, elements: { key: "keytab", value: keytab } };
    try {
      this.#call(this.#c.importName, input(Buffer.from(principal)), null, name);
      this.#call(this.#c.acquire, name[0], FOR_EVER, null, ACCEPT_ONLY, store, credential, null, null);
      return credential;
    } finally {
      this.#c.releaseName([0], name);
    }
  }

  /** Runs off the event loop, because it reads the keytab and writes the replay cache. */
  async accept(context: Handle, credential: Handle, token: Buffer): Promise<AcceptResult> {
    const minor: [number] = [0];
    const client: Handle = [null];
    const output: GssBuffer = {};
    const accept = promisify(this.#c.accept.async);
    const major: number = await accept(
      minor,
      context,
      credential[0],
      input(token),
      null,
      client,
      null,
      output,
      null,
      null,
      null,
    );
    try {
      const reply = this.#take(output);
      if (major === CONTINUE_NEEDED) return { reply, principal: undefined };
      this.#check(major, minor[0]);
      return { reply, principal: this.#display(client) };
    } finally {
      this.#c.releaseName([0], client);
    }
  }

  wrap(context: Handle, bytes: Buffer): Buffer {
    const output: GssBuffer = {};
    this.#call(this.#c.wrap, context[0], 0, 0, input(bytes), null, output);
    return this.#take(output);
  }

  unwrap(context: Handle, token: Buffer): Buffer {
    const output: GssBuffer = {};
    const minor: [number] = [0];
    const major = this.#c.unwrap(minor, context[0], input(token), output, null, null);
    const bytes = this.#take(output);
    this.#check(major, minor[0]);
    return bytes;
  }

  release(context: Handle, credential: Handle): void {
    this.#c.deleteContext([0], context, null);
    this.#c.releaseCredential([0], credential);
  }

  #display(name: Handle): string {
    const output: GssBuffer = {};
    this.#call(this.#c.displayName, name[0], output, null);
    return this.#take(output).toString();
  }

  #call(func: Bound, ...args: unknown[]): void {
    const minor: [number] = [0];
    this.#check(func(minor, ...args), minor[0]);
  }

  #check(major: number, minor: number): void {
    if (major === 0) return;
    const [code, kind] = minor === 0 ? [major, MAJOR_STATUS] : [minor, MINOR_STATUS];
    const output: GssBuffer = {};
    this.#c.displayStatus([0], code, kind, null, [0], output);
    throw new GssError(this.#take(output).toString() || `GSSAPI status ${major}`);
  }

  #take(output: GssBuffer): Buffer {
    if (!output.value) return Buffer.alloc(0);
    const bytes = Buffer.from(new Uint8Array(koffi.view(output.value, Number(output.length))));
    this.#c.releaseBuffer([0], output);
    return bytes;
  }
}
