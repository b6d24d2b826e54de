import { parentPort } from "node:worker_threads";
import { errnoOf } from "../errors.ts";
import { FILE_TASKS } from "./file-tasks.ts";
import { borrowFile, systemFiles, UNKNOWN_PAGE_CACHE } from "./system-files.ts";
import type { WriterReply, WriterRequest } from "./writer-thread.ts";

const files = systemFiles(UNKNOWN_PAGE_CACHE);

/** Gives an argument back the class that it lost between the threads. */
function revive(arg: unknown): unknown {
  if (arg instanceof Uint8Array) return Buffer.from(arg.buffer, arg.byteOffset, arg.length);
  const isFile = typeof arg === "object" && arg !== null && "fd" in arg;
  return isFile ? borrowFile(Number(arg.fd)) : arg;
}

function runTask([index, args]: WriterRequest[number]): WriterReply[number] {
  try {
    return {
      result: Reflect.apply(FILE_TASKS[index] as () => unknown, undefined, [files, ...args.map(revive)]),
    };
  } catch (error) {
    return { error: error instanceof Error ? error : new Error(String(error)), code: errnoOf(error) };
  }
}

parentPort?.on("message", (request: WriterRequest) => parentPort?.postMessage(request.map(runTask)));
