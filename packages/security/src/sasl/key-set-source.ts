import { createReadStream } from "node:fs";
import { decodeText, errorMessage } from "@millrace/runtime";

const MAX_BYTES = 1 << 20;
const MAX_REDIRECTS = 5;
/** For the whole read, with its redirects. */
const TIMEOUT_MS = 5000;
const REDIRECTS = [301, 302, 303, 307, 308];

async function download(first: URL): Promise<AsyncIterable<Uint8Array> | Uint8Array[]> {
  const request = {
    redirect: "manual",
    signal: AbortSignal.timeout(TIMEOUT_MS),
    headers: { accept: "application/json, application/jwk-set+json" },
  } as const;
  let url = first;
  for (let redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
    const { ok, status, headers, body } = await fetch(url, request).catch((error: Error) => {
      // Alone, "fetch failed" does not tell an operator where to look.
      throw new Error(errorMessage(error.cause ?? error), { cause: error });
    });
    if (ok) return body ?? [];
    await body?.cancel();
    const location = headers.get("location");
    if (!REDIRECTS.includes(status) || location === null) throw new Error(`it answers with status ${status}`);
    const next = new URL(location, url);
    // Whoever can replace the keys can log in as anyone, so a redirect may not drop TLS.
    if (next.protocol !== url.protocol && next.protocol !== "https:")
      throw new Error(`it redirects to ${next.protocol} from ${url.protocol}`);
    url = next;
  }
  throw new Error(`it redirects more than ${MAX_REDIRECTS} times`);
}

/** The text of a JSON Web Key Set, from a file or from its issuer. */
export async function readKeySet(url: URL): Promise<string> {
  const chunks: Uint8Array[] = [];
  let bytes = 0;
  for await (const chunk of url.protocol === "file:" ? createReadStream(url) : await download(url)) {
    bytes += chunk.length;
    if (bytes > MAX_BYTES) throw new Error("it is over 1 MiB");
    chunks.push(chunk);
  }
  return decodeText(Buffer.concat(chunks), "it");
}
