import { OperatingFault } from "@millrace/runtime";
import { FEATURES_THAT_KAFKA_LACKS, updateAdoption } from "@millrace/zookeeper";
import { commaSeparated } from "../admin/input/usage.ts";
import { printLines } from "../admin/output/terminal.ts";
import { exclusively, type KafkaFile, loadKafkaSettings, withSession } from "./kafka-file.ts";

/** `millrace adopt --enable`: lets the controller switch on features that an adopted cluster holds back. */
export async function enableFeatures(file: KafkaFile, list: string): Promise<void> {
  const known = Object.keys(FEATURES_THAT_KAFKA_LACKS);
  const names = list === "all" ? known : commaSeparated([list]);
  if (names.length === 0 || !names.every((name) => known.includes(name)))
    throw new OperatingFault(`--enable takes "all", or any of ${known.join(", ")}.`);
  const adoption = await withSession(loadKafkaSettings(file), false, (session) =>
    exclusively(session, () =>
      updateAdoption(session, (marker) => ({
        ...marker,
        heldFeatures: marker.heldFeatures.filter((name) => !names.includes(name)),
      })),
    ),
  );
  if (adoption === undefined)
    throw new OperatingFault("This is not an adopted cluster. Any other switches its features on by itself.");
  await printLines([
    `The controller now switches on ${names.join(", ")}. The way back to Kafka is closed.`,
    ...(adoption.heldFeatures.length > 0 ? [`Still off: ${adoption.heldFeatures.join(", ")}.`] : []),
  ]);
}
