import { spawn } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:net";
import { expect, onTestFinished, test } from "vitest";
import { until } from "../testing/until.ts";

function run(start, args = []) {
  const code = `
    import { runService } from ${JSON.stringify(new URL("../index.ts", import.meta.url).href)};
    await runService("broker", ${JSON.stringify(args)}, ${start});`;
  const child = spawn(process.execPath, ["--import", "tsx", "--input-type=module", "-e", code]);
  onTestFinished(() => child.kill("SIGKILL"));
  const output = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"]) {
    child[name].on("data", (chunk) => {
      output[name] += chunk;
    });
  }
  const logs = () =>
    output.stdout
      .split("\n")
      .slice(0, -1)
      .map((line) => JSON.parse(line));
  const logged = (message) => until(() => logs().find(({ msg }) => msg === message));
  return { child, output, logs, logged, status: once(child, "close").then(([status]) => status) };
}

test("health follows the service, and SIGTERM stops it cleanly", async () => {
  const { child, logs, logged, status } = run(`async ({ host }) => {
    let reason = "loading";
    process.on("SIGUSR2", () => { reason = undefined; });
    return { notReady: () => reason, stop: async () => host.logger.info("Handed over") };
  }`);
  await logged("Started");
  const get = (path) => fetch(`http://${logs()[0].health}${path}`);
  expect((await get("/healthz")).status).toBe(200);
  const unready = await get("/readyz");
  expect([unready.status, await unready.text()]).toEqual([503, "loading\n"]);
  child.kill("SIGUSR2");
  await until(async () => (await get("/readyz")).ok);
  expect(await (await get("/metrics")).text()).toContain("process_resident_memory_bytes");

  child.kill("SIGTERM");
  expect(await status).toBe(0);
  expect(logs().map(({ msg }) => msg)).toEqual(["Starting", "Started", "Stopping", "Handed over", "Stopped"]);
});

test("a start that is still waiting is aborted and gets to clean up", async () => {
  const { child, logs, logged, status } = run(`({ host, signal }) => new Promise((_, reject) => {
    host.logger.info("Waiting");
    signal.onabort = () => setImmediate(() => { host.logger.info("Released"); reject(signal.reason); });
  })`);
  await logged("Waiting");
  child.kill("SIGTERM");
  expect(await status).toBe(0);
  expect(logs().slice(-2)).toMatchObject([{ msg: "Released" }, { msg: "Stopped" }]);
});

test("a stop that hangs is cut short", async () => {
  const hanging = "async () => ({ notReady() {}, stop: () => new Promise(() => {}) })";
  const { child, logs, logged, status } = run(hanging, ["--override", "shutdown.timeout.ms=20"]);
  await logged("Started");
  child.kill("SIGTERM");
  expect(await status).toBe(1);
  expect(logs().at(-1).msg).toContain("did not stop within 20 ms");
});

test("a port in use is one line with no stack", async () => {
  const holder = createServer().listen(0, "127.0.0.1");
  onTestFinished(() => holder.close());
  await once(holder, "listening");
  const { port } = holder.address();
  const { logs, status } = run("async () => {}", ["--set", `health.port=${port}`]);
  expect(await status).toBe(1);
  expect(logs()).toHaveLength(1);
  expect(logs()[0]).toMatchObject({
    level: "fatal",
    msg: expect.stringContaining(`${port} is already in use`),
  });
  expect(logs()[0].err).toBeUndefined();
});

test("a stray rejection ends the process with its stack, even when logging is silent", async () => {
  const { logs, status } = run('async () => { Promise.reject(new Error("oops")); }', [
    "--set",
    "log.level=silent",
  ]);
  expect(await status).toBe(1);
  expect(logs()).toMatchObject([
    { level: "fatal", msg: "oops", err: { stack: expect.stringContaining("at ") } },
  ]);
});
