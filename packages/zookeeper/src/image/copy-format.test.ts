import { expect, it } from "vitest";
import { decodeCopy, decodePosition, encodeCopy, encodePosition, type MetadataCopy } from "./index.ts";

const partition = (index: number) => ({
  replicas: [1, 2],
  adding: index === 3 ? [2] : [],
  removing: [],
  leaderEpoch: index,
  partitionEpoch: 2 * index,
  isr: [1],
  eligible: [],
  lastKnown: [],
  missing: index === 700 ? [{ brokerId: 2, cause: "absent", lastWholeEpoch: 7 }] : [],
});

const COPY: MetadataCopy = {
  clusterId: "c".repeat(22),
  brokerId: 1,
  directoryIds: ["d".repeat(22)],
  position: { controllerEpoch: 3, sequence: 2 ** 52 + 1 },
  writtenMs: 1,
  terms: ["3.1048576"],
  brokerIds: [1, 2],
  highestMemberEpoch: 40,
  topics: [
    {
      id: "t".repeat(22),
      name: "wide",
      partitions: Array.from({ length: 1200 }, (_, index) => partition(index)),
    },
  ],
  configs: [{ type: "clients", name: "a", values: { note: "zoë 😀 \r\n\u0000" } }],
  acls: [
    {
      resourceType: 2,
      resourceName: "wide",
      patternType: 3,
      principal: "User:CN=Åsa",
      host: "*",
      operation: 3,
      permissionType: 3,
    },
  ],
  deletedTopicIds: ["x".repeat(22)],
};
const TEXT = [...encodeCopy(COPY)].join("");

it.each([
  ["as written", Buffer.from(TEXT)],
  ["with Windows line ends", Buffer.from(TEXT.replaceAll("\n", "\r\n"))],
  ["with a byte-order mark and no last line end", Buffer.from(`\ufeff${TEXT.trim()}`)],
  ["as PowerShell redirects it", Buffer.from(`\ufeff${TEXT}`, "utf16le")],
])("a copy is read whole %s", (_, bytes) => {
  expect(decodeCopy(bytes, "file")).toEqual(COPY);
});

it.each([
  ["empty", "", "is not a copy"],
  ["cut short", TEXT.slice(0, 2000), "does not end with its checksum"],
  ["edited", TEXT.replace('"wide"', '"wise"'), "does not match its checksum"],
  ["of a later version", TEXT.replace('"version":1', '"version":2'), "Use a newer release"],
])("a copy that is %s is refused", (_, text, cause) => {
  expect(() => decodeCopy(Buffer.from(text), "file")).toThrow(cause);
});

it("a position is read back, and one that is torn between two writes is not", () => {
  const seen = { clusterId: COPY.clusterId, position: COPY.position };
  const bytes = encodePosition(seen);
  const later = encodePosition({ ...seen, position: { controllerEpoch: 4, sequence: 2 ** 52 } });
  expect(decodePosition(bytes)).toEqual(seen);
  expect(later.length).toBe(bytes.length);
  expect(decodePosition(Buffer.concat([later.subarray(0, 30), bytes.subarray(30)]))).toBeUndefined();
});
