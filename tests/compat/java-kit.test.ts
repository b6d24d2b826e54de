import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { connect } from "node:net";
import { fileURLToPath } from "node:url";
import { expect, onTestFinished, test } from "vitest";
import { ensureDebianPackage } from "../harness/install/index.ts";
import { runJava, startKafka, TOOLS } from "../harness/java/index.ts";

test("a real Kafka of three brokers serves its records after one is killed and started again", async () => {
  const kafka = await startKafka({
    brokers: 3,
    settings: {
      "default.replication.factor": 3,
      "broker.session.timeout.ms": 3000,
      "broker.heartbeat.interval.ms": 500,
    },
  });
  onTestFinished(() => kafka.stop());
  await runJava(TOOLS.consoleProducer, ["--bootstrap-server", kafka.bootstrap, "--topic", "t"], {
    input: "a\nb\n",
  });
  await kafka.broker(2).kill();
  expect(kafka.pids()).toHaveLength(2);
  await kafka.broker(2).start();
  const read = ["--topic", "t", "--partition", "0", "--offset", "0", "--max-messages", "2"];
  expect(
    (await runJava(TOOLS.consoleConsumer, ["--bootstrap-server", kafka.broker(2).address, ...read])).stdout,
  ).toBe("a\nb\n");
  await kafka.stop();
  expect([kafka.pids(), existsSync(kafka.broker(1).logDir)]).toEqual([[], false]);
});

test("a JVM ends when its parent is killed", async () => {
  const script = `
    const java = await import(${JSON.stringify(new URL("../harness/java/index.ts", import.meta.url))});
    const listener = await java.startJava(await java.compileJava(process.argv[1]));
    console.log((await listener.waitFor(/port (\\d+)\\n/))[1]);`;
  const source = fileURLToPath(new URL("programs/Listener.java", import.meta.url));
  const parent = spawn(process.execPath, ["--import", "tsx", "--input-type=module", "-e", script, source], {
    stdio: ["ignore", "pipe", "inherit"],
  });
  onTestFinished(() => parent.kill("SIGKILL"));
  const [port] = await once(parent.stdout, "data");
  const socket = connect(Number(port), "127.0.0.1");
  await once(socket, "data");
  parent.kill("SIGKILL");
  await expect(once(socket.resume(), "close")).resolves.toEqual([false]);
});

test("a failing class is reported with what it printed", async () => {
  await expect(runJava(TOOLS.topics, ["--no-such-flag"])).rejects.toThrow(
    /ended with code 1[\s\S]*no-such-flag/,
  );
});

test("a package is left alone when its command is there", async () => {
  await expect(ensureDebianPackage("not-a-package", process.execPath)).resolves.toBeUndefined();
});
