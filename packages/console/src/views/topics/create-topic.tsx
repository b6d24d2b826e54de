import type { VNode } from "preact";
import { call } from "../../api/call.ts";
import { Dialog } from "../../components/dialog.tsx";
import { Input, Select, TextArea } from "../../components/fields.tsx";
import type { TopicConfig } from "../../generated/api.ts";
import { useFields } from "../../state/form.ts";
import { href, navigate } from "../../state/route.ts";

const HOUR_MS = 3_600_000;
const RETENTIONS = [
  ["", "Default"],
  [`${HOUR_MS}`, "1 hour"],
  [`${24 * HOUR_MS}`, "1 day"],
  [`${7 * 24 * HOUR_MS}`, "7 days"],
  [`${30 * 24 * HOUR_MS}`, "30 days"],
  ["-1", "For ever"],
] as const;
const POLICIES = [
  ["", "Default"],
  ["delete", "Delete old records"],
  ["compact", "Keep each key's last"],
  ["compact,delete", "Both"],
] as const;

function parseConfigs(text: string): TopicConfig[] {
  return text
    .split("\n")
    .filter((line) => line.trim() !== "")
    .map((line) => {
      const at = line.indexOf("=");
      if (at < 1) throw new Error(`Other configs: write "${line}" as name=value.`);
      return { name: line.slice(0, at).trim(), value: line.slice(at + 1).trim() };
    });
}

export function CreateTopic(): VNode {
  const [{ topic, partitions, replicas, retention, policy, others }, bind] = useFields({
    topic: "",
    partitions: "",
    replicas: "",
    retention: "",
    policy: "",
    others: "",
  });
  async function create(): Promise<string> {
    const chosen = [
      { name: "retention.ms", value: retention },
      { name: "cleanup.policy", value: policy },
    ].filter(({ value }) => value !== "");
    await call("CreateTopic", {
      topic,
      partitionCount: Number(partitions),
      replicationFactor: Number(replicas),
      configs: [...chosen, ...parseConfigs(others)],
    });
    navigate(href("topics", topic));
    return `Created ${topic}.`;
  }
  return (
    <Dialog title="Create a topic" verb="Create" action={create}>
      <Input label="Name" hint="Letters, digits, dots, dashes and underscores." required {...bind("topic")} />
      <div class="row">
        <Input label="Partitions" type="number" min={1} placeholder="Default" {...bind("partitions")} />
        <Input label="Replicas" type="number" min={1} placeholder="Default" {...bind("replicas")} />
      </div>
      <div class="row">
        <Select label="Retention" options={RETENTIONS} {...bind("retention")} />
        <Select label="Cleanup" options={POLICIES} {...bind("policy")} />
      </div>
      <TextArea label="Other configs" rows={2} hint="One name=value on each line." {...bind("others")} />
    </Dialog>
  );
}
