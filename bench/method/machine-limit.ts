import { once } from "node:events";
import { closeSync, openSync, rmSync, writeSync } from "node:fs";
import { connect } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Worker } from "node:worker_threads";
import { type Summary, summarize } from "./statistics.ts";
import { MIB } from "./usage.ts";

const RUNS = 3;
const SENDER = `
  const { parentPort, workerData: mebibytes } = require("node:worker_threads");
  const chunk = Buffer.alloc(${MIB}, 1);
  const server = require("node:net").createServer((socket) => {
    for (let sent = 0; sent < mebibytes; sent++) socket.write(chunk);
    socket.end();
  });
  server.listen(0, "127.0.0.1", () => parentPort.postMessage(server.address().port));`;
const ANSWERER = `
  const { parentPort } = require("node:worker_threads");
  const frame = Buffer.alloc(64);
  frame.writeInt32BE(frame.length - 4);
  const server = require("node:net").createServer({ noDelay: true }, (socket) => {
    socket.on("data", () => socket.write(frame)).on("error", () => socket.destroy());
  });
  server.listen(0, "127.0.0.1", () => parentPort.postMessage(server.address().port));`;

/** MiB/s from a loopback socket into a file, with no protocol, no checks and no flush. */
export function measureMachineLimit(mebibytes: number): Promise<Summary> {
  return withBareServer(SENDER, mebibytes, async (port) => {
    await copyToFile(port);
    const samples: number[] = [];
    for (let run = 0; run < RUNS; run++) samples.push(await copyToFile(port));
    return summarize(samples);
  });
}

/** The seconds that one such copy takes. */
export async function timeBareCopy(mebibytes: number): Promise<number> {
  return mebibytes / (await withBareServer(SENDER, mebibytes, copyToFile));
}

/** Lends out a server that answers each read with a short frame, and does nothing else. */
export function withBareAnswerer<Result>(use: (address: string) => Promise<Result>): Promise<Result> {
  return withBareServer(ANSWERER, undefined, (port) => use(`127.0.0.1:${port}`));
}

async function withBareServer<Result>(
  program: string,
  workerData: unknown,
  use: (port: number) => Promise<Result>,
): Promise<Result> {
  const server = new Worker(program, { eval: true, workerData, execArgv: [] });
  try {
    const [port] = await once(server, "message");
    return await use(port);
  } finally {
    await server.terminate();
  }
}

async function copyToFile(port: number): Promise<number> {
  const path = join(tmpdir(), "socket-copy");
  const file = openSync(path, "w");
  const buffer = Buffer.alloc(MIB);
  let copied = 0;
  const callback = (bytes: number): boolean => {
    copied += writeSync(file, buffer, 0, bytes);
    return true;
  };
  const startMs = performance.now();
  await once(connect({ host: "127.0.0.1", port, onread: { buffer, callback } }), "close");
  const seconds = (performance.now() - startMs) / 1000;
  closeSync(file);
  rmSync(path);
  return copied / MIB / seconds;
}
