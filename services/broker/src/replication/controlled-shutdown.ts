import { ErrorCode } from "@millrace/protocol";
import { ControllerService, RpcError } from "@millrace/rpc";
import { sleep } from "@millrace/runtime";
import type { ReplicationContext } from "./base/context.ts";

/** Long enough for a standby to replace a controller that was killed. */
const LIMIT_MS = 10_000;
const RETRY_MS = 100;

/** Asks the controller to move this broker's leaderships away, and waits until its own image shows that. */
export async function controlledShutdown({ host, link, brokerId }: ReplicationContext): Promise<void> {
  const { clock, logger } = host;
  const deadlineMs = clock.monotonicMs() + LIMIT_MS;
  const leftMs = (): number => deadlineMs - clock.monotonicMs();
  while (leftMs() > 0) {
    try {
      const request = { brokerId, brokerEpoch: link.epoch };
      const { errorCode, position } = await link.callController(
        ControllerService.handOver,
        request,
        leftMs(),
      );
      if (errorCode === ErrorCode.NONE && position !== null && (await link.reached(position, leftMs())))
        return;
    } catch (error) {
      if (!(error instanceof RpcError)) throw error;
    }
    await sleep(clock, RETRY_MS);
  }
  logger.warn(`No controller took over this broker's partitions within ${LIMIT_MS} ms. Stopping anyway.`);
}
