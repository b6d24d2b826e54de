/** Whose a store is: Kafka's, Millrace's, or on its way from one to the other. */
import type { MemberKey } from "@millrace/metadata";
import { OperatingFault } from "@millrace/runtime";
import { ADOPTION_PATH, type Adoption, decodeAdoption, KAFKA_ONLY_PATH } from "../layout/adoption.ts";
import { ADMISSIONS_PATH } from "../layout/controller-state.ts";
import { syncWithLeader } from "../recipes.ts";
import type { Session, StoreReader } from "../store.ts";

export interface AdoptionStatus {
  readonly adoption: Adoption | undefined;
  /** Kafka has run here, and no adoption has begun since. */
  readonly isKafkas: boolean;
}

export async function readAdoption(session: StoreReader): Promise<Adoption | undefined> {
  const node = await session.get(ADOPTION_PATH);
  return node && decodeAdoption(node.data);
}

export async function readAdoptionStatus(session: StoreReader): Promise<AdoptionStatus> {
  const [adoption, kafkaNode] = await Promise.all([readAdoption(session), session.exists(KAFKA_ONLY_PATH)]);
  // A cluster of Millrace's own may have been founded where an empty Kafka once ran.
  const isKafkas =
    adoption === undefined &&
    kafkaNode !== undefined &&
    (await session.exists(ADMISSIONS_PATH)) === undefined;
  return { adoption, isKafkas };
}

function reasonToRefuse({ adoption, isKafkas }: AdoptionStatus, { role, id }: MemberKey): string | undefined {
  if (isKafkas)
    return 'zookeeper.connect: this is a Kafka cluster that has not been adopted. Stop Kafka and run "millrace adopt server.properties", or give Millrace its own chroot.';
  if (adoption?.phase === "adopting")
    return 'zookeeper.connect: this cluster is half adopted, because "millrace adopt" is running or was interrupted. Let it end, or run it again.';
  if (adoption?.phase === "undoing")
    return 'zookeeper.connect: this cluster is half way back to Kafka, because "millrace adopt --undo" is running or was interrupted. Let it end, or run it again.';
  if (role === "broker" && adoption?.pendingBrokerIds.includes(id))
    return `broker.id: the cluster is adopted, and broker ${id} is not yet. Run "millrace adopt server.properties" on its machine.`;
  return undefined;
}

/** Throws unless this service may act on the store. */
export async function refuseUnadopted(session: Session, member: MemberKey): Promise<void> {
  if (reasonToRefuse(await readAdoptionStatus(session), member) === undefined) return;
  await syncWithLeader(session);
  const reason = reasonToRefuse(await readAdoptionStatus(session), member);
  if (reason !== undefined) throw new OperatingFault(reason);
}
