/** SYSTEM FOLDER REQUEST_TIMEOUT_MS: one run of the row, in a new network namespace. It prints the seconds. */
import { Driver } from "../systems/driver.ts";
import { cutOff, startKafka, startMillrace } from "../systems/namespaced.ts";
import { secondsOf } from "./timing.ts";
import { Topic } from "./topic.ts";

const [given, folder = "", requestTimeoutMs] = process.argv.slice(2);
const name = given === "Kafka" ? "Kafka" : "Millrace";
const driver = await Driver.start();
const system = await (name === "Kafka" ? startKafka(folder, driver) : startMillrace(folder));
const servers = { name, bootstrap: system.bootstrap, tlsBootstrap: "", brokers: [] } as const;
const topic = await Topic.create(driver, servers, { partitions: 3, replicas: 3, recordBytes: 100 });
const victim = await system.victim();
const seconds = await topic.withProbe(Number(requestTimeoutMs), async (write) => {
  const mend = cutOff(system, victim);
  const taken = await secondsOf(write);
  // Until it hears of the new leader, it would answer the read-back from its own, shorter log.
  await victim.end("SIGKILL");
  mend();
  return taken;
});
await topic.verify();
await Promise.all([driver.stop(), ...system.servers.map((server) => server.end("SIGKILL"))]);
console.log(seconds);
process.exit();
