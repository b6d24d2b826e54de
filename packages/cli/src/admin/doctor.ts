import type { Admin, Api } from "@millrace/client";
import { formatListener } from "@millrace/runtime/address";
import { clusterIdAt } from "./connect/broker-discovery.ts";
import { BrokerSocket, socketProblem } from "./connect/broker-socket.ts";
import { hasCode, mapConcurrently, type Session } from "./connect/session.ts";

type Flags = Partial<Api.DiagnoseRequest>;

const ADDRESSES = "addresses";

/** What is wrong with an address, as seen from here. A listener that needs credentials is only connected to. */
async function problemAt(
  endpoint: Api.Endpoint,
  isBroker: boolean,
  clusterId: string,
): Promise<string | undefined> {
  if (/^(0\.0\.0\.0|::|)$/.test(endpoint.host))
    return "that stands for every address, and no client can connect to it";
  let socket: BrokerSocket | undefined;
  try {
    socket = await BrokerSocket.open(endpoint, undefined);
    if (!isBroker || endpoint.securityProtocol !== "PLAINTEXT") return undefined;
    return (await clusterIdAt(socket)) === clusterId
      ? undefined
      : "a broker of another cluster answers there";
  } catch (error) {
    return socketProblem(error) || "it is not a broker";
  } finally {
    socket?.close();
  }
}

async function checkAddresses(
  { role, id, endpoints }: Api.ClusterMember,
  clusterId: string,
): Promise<Api.Finding[]> {
  const isBroker = role === "broker";
  const problems = await Promise.all(endpoints.map((endpoint) => problemAt(endpoint, isBroker, clusterId)));
  // A second listener is often meant for another network, and this command has already reached a gateway.
  const isUnreachable = isBroker && !problems.includes(undefined);
  const setting = isBroker ? "advertised.listeners" : "gateway.advertised.host";
  return endpoints.flatMap((endpoint, index) => {
    if (problems[index] === undefined) return [];
    const remedy = `${setting} of ${role} ${id} to an address that clients can reach, or open the way to this one.`;
    return {
      check: ADDRESSES,
      severity: isUnreachable ? "critical" : "notice",
      summary: `From here, ${role} ${id} cannot be reached at ${formatListener(endpoint.listener, endpoint)}: ${problems[index]}.`,
      advice: isUnreachable
        ? `Set ${remedy}`
        : `That is fine if it is meant for another network. If not, set ${remedy}`,
      subjects: [],
    };
  });
}

async function diagnose(
  admin: Admin,
  { stuckRebalanceMs, oldTransactionMs }: Flags,
): Promise<Api.DiagnoseResponse> {
  try {
    return await admin.diagnose({ stuckRebalanceMs, oldTransactionMs });
  } catch (error) {
    if (!hasCode(error, "PERMISSION_DENIED")) throw error;
    const advice = "Run this as a user with the Describe right on the cluster.";
    return {
      checks: ["rights"],
      findings: [
        {
          check: "rights",
          severity: "notice",
          summary: "Only the addresses were checked.",
          advice,
          subjects: [],
        },
      ],
    };
  }
}

function linesOf(check: string, findings: readonly Api.Finding[]): string[] {
  const indent = " ".repeat(10);
  if (findings.length === 0) return [`${"ok".padEnd(indent.length)}${check}`];
  return findings.flatMap(({ severity, summary, subjects, advice }) => [
    `${severity.toUpperCase().padEnd(indent.length)}${check}: ${summary}`,
    ...subjects.map((subject) => `${indent}  ${subject}`),
    `${indent}${advice}`,
  ]);
}

export async function doctor(session: Session, flags: Flags): Promise<void> {
  const admin = await session.admin();
  const { members, clusterId } = await admin.describeCluster();
  const [unreachable, diagnosis] = await Promise.all([
    mapConcurrently(members, (member) => checkAddresses(member, clusterId)),
    diagnose(admin, flags),
  ]);
  const findings = [...unreachable.flat(), ...diagnosis.findings];
  const checks = [...new Set([ADDRESSES, ...diagnosis.checks, ...findings.map(({ check }) => check)])];
  const healthy = findings.every(({ severity }) => severity === "notice");
  if (!healthy) process.exitCode = 1;
  await session.show(
    { healthy, checks, findings },
    checks.flatMap((check) =>
      linesOf(
        check,
        findings.filter((finding) => finding.check === check),
      ),
    ),
  );
}
