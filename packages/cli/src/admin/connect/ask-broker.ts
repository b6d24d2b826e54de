import { GATEWAYS_CONFIG } from "@millrace/metadata";
import { DescribeConfigs, Metadata } from "@millrace/protocol";
import { CommandError } from "../usage.ts";
import { type Address, addressOf, addressText, type Directions } from "./addresses.ts";
import { BrokerSocket, SpeaksGrpc, socketProblem } from "./broker-socket.ts";
import type { Profile } from "./flags.ts";
import { PASSWORD_MECHANISMS, Refused, signIn } from "./sasl.ts";

const BROKER_RESOURCE = 4;

export async function clusterIdAt(socket: BrokerSocket): Promise<string> {
  return (await socket.call(Metadata, 4, { topics: [], allowAutoTopicCreation: false })).clusterId ?? "";
}

function mechanismsFor({ credentials, properties }: Profile): string[] {
  if (credentials && "token" in credentials) return ["OAUTHBEARER"];
  const chosen = (properties.get("sasl.mechanism") ?? properties.get("sasl.mechanisms"))?.toUpperCase();
  return chosen !== undefined && PASSWORD_MECHANISMS.includes(chosen) ? [chosen] : PASSWORD_MECHANISMS;
}

/** A broker hangs up after a failed handshake, so each mechanism gets a connection of its own. */
async function signedIn(address: Address, profile: Profile): Promise<BrokerSocket> {
  const { credentials, tls } = profile;
  let offered: readonly string[] | undefined;
  let refusal: Refused | undefined;
  for (const mechanism of mechanismsFor(profile)) {
    // A password that SCRAM has found wrong is not sent again in the clear.
    if (offered?.includes(mechanism) === false || (refusal && mechanism === "PLAIN")) continue;
    const socket = await BrokerSocket.open(address, tls);
    try {
      offered = credentials && (await signIn(socket, mechanism, credentials));
      if (offered === undefined) return socket;
      socket.close();
    } catch (error) {
      socket.close();
      if (!(error instanceof Refused)) throw error;
      refusal = error;
    }
  }
  throw (
    refusal ??
    new CommandError(
      `${addressText(address)} takes only ${offered?.join(" or ")}. Give other credentials, or --gateway.`,
    )
  );
}

async function askBroker(address: Address, profile: Profile): Promise<Directions> {
  const socket = await signedIn(address, profile);
  try {
    const clusterId = await clusterIdAt(socket);
    const resource = {
      resourceType: BROKER_RESOURCE,
      resourceName: "",
      configurationKeys: [GATEWAYS_CONFIG],
    };
    const { results } = await socket.call(DescribeConfigs, 1, { resources: [resource] });
    const list = results[0]?.configs.find(({ name }) => name === GATEWAYS_CONFIG)?.value;
    if (typeof list !== "string")
      throw new CommandError(`${addressText(address)} is not a Millrace broker, so it has no gateway.`);
    const gateways = list
      .split(",")
      .flatMap((text) =>
        text === "" ? [] : [{ ...addressOf(text, 50051), securityProtocol: text.split(":", 1)[0] ?? "" }],
      );
    return { clusterId, host: address.host, gateways };
  } finally {
    socket.close();
  }
}

/** Asks the first broker that answers. An address that turns out to be a gateway's is given back as it is. */
export async function askBrokers(list: string, profile: Profile): Promise<Directions | string> {
  const problems: string[] = [];
  for (const address of list.split(",").map((text) => addressOf(text, 9092))) {
    try {
      return await askBroker(address, profile);
    } catch (error) {
      if (error instanceof SpeaksGrpc) return addressText(address);
      if (error instanceof CommandError) throw error;
      problems.push(`${addressText(address)} (${socketProblem(error)})`);
    }
  }
  const wasCut = problems.some((problem) => /closed|ECONNRESET|speak/.test(problem));
  throw new CommandError(
    `No broker answers at ${problems.join(" or ")}.${wasCut ? " Its listener may need --tls or --username." : ""}`,
  );
}
