import { setTimeout } from "node:timers/promises";
import type { Clients } from "./clients/clients.ts";
import type { Cluster } from "./cluster/cluster.ts";
import { CLIENTS_ADDRESS } from "./cluster/network.ts";
import { describeFault, type Fault, type Round } from "./plan.ts";

/** Strikes and mends each fault of a round, and then waits for the cluster to work again. */
export async function playRound(
  { faults, isHeld }: Round,
  cluster: Cluster,
  clients: Clients,
  say: (line: string) => void,
): Promise<void> {
  const play = async (fault: Fault): Promise<void> => {
    await setTimeout(fault.delayMs);
    say(`${describeFault(fault)}${isHeld ? ", and until clients get through" : ""}`);
    const mend = await strike(fault, cluster);
    await Promise.all([setTimeout(fault.durationMs), isHeld && clients.awaitProgress()]);
    mend();
  };
  await Promise.all(faults.map(play));
  const mendedMs = performance.now();
  await Promise.all([cluster.awaitHealth(), clients.awaitProgress()]);
  say(`  working again ${Math.round(performance.now() - mendedMs)} ms after the last was mended`);
}

/** Gives the function that mends it. */
async function strike({ kind, victim, peers }: Fault, cluster: Cluster): Promise<() => void> {
  const server = cluster.server(victim);
  const outward = peers.map((peer) => [server.address, cluster.server(peer).address] as const);
  const inward = outward.map(([from, to]) => [to, from] as const);
  switch (kind) {
    case "kill":
    case "terminate":
      await server.end(kind === "kill" ? "SIGKILL" : "SIGTERM");
      return () => server.start();
    case "stall":
    case "freeze":
      server.signal("SIGSTOP");
      return () => server.signal("SIGCONT");
    case "isolate":
    case "split":
      return cluster.network.cut([...outward, ...inward]);
    case "mute":
      return cluster.network.cut(outward);
    case "deafen":
      return cluster.network.cut(inward);
    case "drop-replies":
      return cluster.network.cut([[server.address, CLIENTS_ADDRESS]]);
  }
}
