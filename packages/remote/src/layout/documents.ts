/** The JSON objects of the layout: topics, manifests and pages. Each has a version and a checksum. */
import { crc32c } from "@millrace/records";
import { StoreError } from "../stores/store-error.ts";
import type { Manifest, RemoteSegment } from "./manifest.ts";

const VERSION = 1;
const FRAME = /^\{"version":(\d+),"crc":(\d+),"(\w+)":/;
const MAX_FRAME_BYTES = 64;
const END = "}\n";

export interface TopicDocument {
  readonly name: string;
  /** When a broker learnt that the controller had deleted the topic. */
  readonly deletedMs?: number;
}

interface Documents {
  readonly topic: TopicDocument;
  readonly manifest: Manifest;
  readonly segments: readonly RemoteSegment[];
}

export function encodeDocument<Kind extends keyof Documents>(kind: Kind, value: Documents[Kind]): Buffer {
  const body = Buffer.from(JSON.stringify(value));
  const frame = `{"version":${VERSION},"crc":${crc32c(body)},"${kind}":`;
  return Buffer.concat([Buffer.from(frame), body, Buffer.from(END)]);
}

/** `where` names the object in messages. Throws a StoreError. */
export function decodeDocument<Kind extends keyof Documents>(
  kind: Kind,
  bytes: Buffer,
  where: string,
): Documents[Kind] {
  const [frame = "", version, crc, found] = FRAME.exec(bytes.toString("latin1", 0, MAX_FRAME_BYTES)) ?? [];
  if (Number(version) > VERSION) {
    const message = `${where} has format version ${version}, and this release reads version ${VERSION}. Upgrade Millrace.`;
    throw new StoreError("damaged", message);
  }
  const body = bytes.subarray(frame.length, -END.length);
  if (found !== kind || crc32c(body) !== Number(crc))
    throw new StoreError("damaged", `${where} is damaged: it does not match its checksum.`);
  return JSON.parse(body.toString());
}
