import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";

/** The address of this process and of the Java clients. */
export const CLIENTS_ADDRESS = "198.18.0.1";
/** Runs a command that the kernel kills when this process ends, however it ends. */
export const TIED = ["--pdeathsig", "KILL"];
/** For `unshare`. A user namespace gives anyone the right to make network namespaces. */
export const NAMESPACE_FLAGS = process.getuid?.() === 0 ? ["--net"] : ["--user", "--map-root-user", "--net"];
const SUBNET = "198.18.0.0/16";
const LOCAL_RULE_PRIORITY = 30_000;

/** A network namespace with one address. */
export interface Host {
  readonly address: string;
  /** Put before a command, this runs it there. */
  readonly enter: readonly string[];
}

/** A star of network namespaces, with this process's own as the router that drops packets. */
export class Network {
  #hosts = 0;
  #cuts = 0;

  constructor() {
    if (readFileSync("/proc/net/fib_trie", "utf8").trim() !== "") {
      throw new Error(
        "This changes routes, so it runs only in a new network namespace. Use npm run test:faults.",
      );
    }
    writeFileSync("/proc/sys/net/ipv4/ip_forward", "1");
    // Checking the way back would turn every one-way cut into a full one.
    for (const scope of ["all", "default"]) writeFileSync(`/proc/sys/net/ipv4/conf/${scope}/rp_filter`, "0");
    ip([
      "link set lo up",
      `address add ${CLIENTS_ADDRESS}/32 dev lo`,
      // Local delivery comes after the cuts, so that replies to the clients can be dropped too.
      `rule add priority ${LOCAL_RULE_PRIORITY} lookup local`,
      "rule del priority 0",
    ]);
  }

  async addHost(): Promise<Host> {
    const number = ++this.#hosts;
    const [router, address, link] = [`198.18.${number}.1`, `198.18.${number}.2`, `host${number}`];
    const holder = spawn("setpriv", [...TIED, "unshare", "--net", "sh", "-c", "echo; exec sleep infinity"]);
    await once(holder.stdout, "data", { signal: AbortSignal.timeout(30_000) });
    const enter = ["nsenter", `--net=/proc/${holder.pid}/ns/net`];
    ip([
      `link add name ${link} type veth peer name eth0 netns ${holder.pid}`,
      `address add ${router}/32 dev ${link}`,
      `link set ${link} up`,
      `route add ${address}/32 dev ${link} src ${CLIENTS_ADDRESS}`,
    ]);
    ip(
      [
        "link set lo up",
        `address add ${address}/24 dev eth0`,
        "link set eth0 up",
        `route add ${SUBNET} via ${router}`,
      ],
      enter,
    );
    return { address, enter };
  }

  /** Silently drops every packet that goes one of these ways, until the function that it returns is called. */
  cut(ways: readonly (readonly [from: string, to: string])[]): () => void {
    const priority = 1 + (this.#cuts++ % (LOCAL_RULE_PRIORITY - 1));
    const rules = ways.map(([from, to]) => `priority ${priority} from ${from} to ${to} blackhole`);
    ip(rules.map((rule) => `rule add ${rule}`));
    return () => ip(rules.map((rule) => `rule del ${rule}`));
  }
}

function ip(commands: readonly string[], enter: readonly string[] = []): void {
  execFileSync("env", [...enter, "ip", "-batch", "-"], { input: `${commands.join("\n")}\n` });
}
