import { expect, test } from "vitest";
import { useCluster } from "../../harness/index.ts";
import { base64, MARKUP, useConsole } from "./console-page.ts";

const cluster = useCluster({ brokers: 1, gateways: 1 });
const { visit, call } = useConsole(() => cluster.gateway.http);

test("a queue's jobs are counted and charted, its dead letters are sent back, and it is reset and deleted", async () => {
  const queue = MARKUP;
  await call("CreateTopic", { topic: "emails", partitionCount: 1 });
  await call("CreateTopic", {
    topic: "dlq.mail",
    configs: [{ name: "errors.deadletterqueue.group.enable", value: "true" }],
  });
  const changes = [{ name: "errors.deadletterqueue.topic.name", value: "dlq.mail" }];
  await call("AlterConfigs", { resource: { group: queue }, changes });
  const job = { value: base64("job"), timestampMs: Date.now() - 12 * 3_600_000 };
  await call("Produce", { topic: "emails", records: [job, job, job] });
  await call("ResetQueue", { queue, topics: [{ topic: "emails" }], to: { earliest: true }, execute: true });
  const [{ receipt }] = (await call("Receive", { queue, topics: ["emails"], waitMs: 30_000 })).jobs;
  await call("Acknowledge", { queue, acknowledgements: [{ receipt, outcome: "JOB_OUTCOME_REJECT" }] });

  const user = await visit("/queues");
  await user.seesColumn("Queues", 6, ["1"]);
  await user.seesColumn("Queues", 2, ["2"]);
  await user.page.getByRole("link", { name: queue }).click();
  await user.sees("12 h", user.panel("Age of the oldest"));
  await user.press("Resend dead letters");
  await user.sees("This moves 1 job", user.dialog);
  expect((await call("DescribeQueue", { queue })).queue.dead).toBe(1);
  await user.submit("Resend");
  await user.seesColumn("Partitions", 2, ["3"]);

  await user.sees("No members");
  await user.press("Reset queue");
  await user.seesColumn("Preview", 3, ["4"]);
  await user.submit("Reset");
  await user.seesColumn("Partitions", 2, ["4"]);
  await user.press("Delete queue");
  await user.submit("Delete");
  await user.sees("No queues yet");
});
