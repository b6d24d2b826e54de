import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { call } from "../api/call.ts";
import type { Config, ConfigOperation, ConfigResource, ConfigSource } from "../generated/api.ts";
import { SLOW_MS, useQuery } from "../state/query.ts";
import { useParam } from "../state/route.ts";
import { bytes, duration, includesText } from "../text/format.ts";
import { Dialog, DialogButton } from "./dialog.tsx";
import { Checkbox, Input, Search, Select } from "./fields.tsx";
import { Badge, Code } from "./labels.tsx";
import { Panel } from "./layout.tsx";
import { Loaded, NoMatch, Notice } from "./states.tsx";
import { Table } from "./table.tsx";

const SOURCES: Record<ConfigSource, string> = {
  CONFIG_SOURCE_GROUP: "This group",
  CONFIG_SOURCE_UNSPECIFIED: "Unknown",
  CONFIG_SOURCE_TOPIC: "This topic",
  CONFIG_SOURCE_BROKER: "This broker",
  CONFIG_SOURCE_ALL_BROKERS: "All brokers",
  CONFIG_SOURCE_STATIC: "Start-up",
  CONFIG_SOURCE_DEFAULT: "Default",
};
const CHANGED_LIVE: readonly ConfigSource[] = [
  "CONFIG_SOURCE_TOPIC",
  "CONFIG_SOURCE_BROKER",
  "CONFIG_SOURCE_ALL_BROKERS",
];

/** Such as "7 d" for a retention.ms of 604800000. */
function inWords(name: string, value = ""): string | undefined {
  const number = Number(value);
  if (!(number >= 1000)) return undefined;
  if (number > Number.MAX_SAFE_INTEGER) return "no limit";
  if (name.endsWith(".ms")) return duration(number / 1000);
  return name.endsWith(".bytes") ? bytes(number) : undefined;
}

async function alter(
  resource: ConfigResource,
  name: string,
  operation: ConfigOperation,
  value = "",
): Promise<string> {
  await call("AlterConfigs", { resource, changes: [{ name, value, operation }] });
  return `Changed ${name}.`;
}

function LossWarning({ name }: { name: string }): VNode | null {
  return /retention\.|cleanup\.policy|unclean\./.test(name) ? (
    <Notice tone="warn">
      This config decides which records are kept. Deleted records cannot be brought back.
    </Notice>
  ) : null;
}

function EditConfig({ resource, config }: { resource: ConfigResource; config: Config }): VNode {
  const { name, documentation } = config;
  const [value, setValue] = useState(config.value ?? "");
  const [scope, setScope] = useState(config.source === "CONFIG_SOURCE_BROKER" ? "one" : "all");
  const isOfBroker = resource.brokerId !== undefined;
  const target = isOfBroker && scope === "all" ? { allBrokers: true } : resource;
  return (
    <Dialog
      title={`Edit ${name}`}
      verb="Save"
      action={() => alter(target, name, "CONFIG_OPERATION_SET", value)}
    >
      <p>{documentation}</p>
      <Input
        label="Value"
        hint={inWords(name, value)}
        type={config.sensitive ? "password" : "text"}
        value={value}
        onChange={setValue}
      />
      {isOfBroker && (
        <Select
          label="Apply to"
          value={scope}
          onChange={setScope}
          options={[
            ["all", "All brokers that have no value of their own"],
            ["one", `Broker ${resource.brokerId}`],
          ]}
        />
      )}
      <LossWarning name={name} />
    </Dialog>
  );
}

function ResetConfig({
  resource,
  config: { name, source, synonyms },
}: {
  resource: ConfigResource;
  config: Config;
}): VNode {
  const isShared = source === "CONFIG_SOURCE_ALL_BROKERS";
  // It is named, since it may have another unit: retention.ms falls back to log.retention.hours.
  const fallback = synonyms.find((synonym) => synonym.source !== source);
  return (
    <Dialog
      title={`Reset ${name}?`}
      verb="Reset"
      isDestructive
      action={() => alter(isShared ? { allBrokers: true } : resource, name, "CONFIG_OPERATION_DELETE")}
    >
      <p>
        It goes back to{" "}
        {fallback?.value ? <code>{`${fallback.name}=${fallback.value}`}</code> : "its default"}
        {isShared && " on all brokers"}.
      </p>
      <LossWarning name={name} />
    </Dialog>
  );
}

/** The configs of a topic, a group or a broker. Those that somebody has set come first. */
export function Configs({ resource, mayAlter }: { resource: ConfigResource; mayAlter: boolean }): VNode {
  const query = useQuery("DescribeConfigs", { resource }, SLOW_MS);
  const [search, setSearch] = useParam("search");
  const [onlySet, setOnlySet] = useParam("set");
  const isSet = ({ source }: Config): boolean => source !== "CONFIG_SOURCE_DEFAULT";
  const isOwn = ({ source }: Config): boolean =>
    resource.brokerId === undefined
      ? source === "CONFIG_SOURCE_TOPIC" || source === "CONFIG_SOURCE_GROUP"
      : CHANGED_LIVE.includes(source);
  const buttons = (config: Config): VNode =>
    config.readOnly ? (
      <span class="faint">Needs a restart</span>
    ) : (
      <>
        {isOwn(config) && (
          <DialogButton
            look="quiet"
            label={`Reset ${config.name}`}
            dialog={<ResetConfig resource={resource} config={config} />}
          >
            Reset
          </DialogButton>
        )}
        <DialogButton
          look="quiet"
          label={`Edit ${config.name}`}
          dialog={<EditConfig resource={resource} config={config} />}
        >
          Edit
        </DialogButton>
      </>
    );
  return (
    <Panel
      title="Configs"
      actions={
        <>
          <Checkbox label="Hide defaults" value={onlySet} onChange={setOnlySet} />
          <Search label="Search configs" value={search} onChange={setSearch} />
        </>
      }
    >
      <Loaded query={query}>
        {({ configs }) => (
          <Table
            label="Configs"
            keyOf={({ name }) => name}
            empty={<NoMatch />}
            rows={configs
              .filter((config) => includesText(search, config.name) && (!onlySet || isSet(config)))
              .sort((a, b) => Number(isSet(b)) - Number(isSet(a)))}
            columns={[
              {
                title: "Name",
                sortBy: ({ name }) => name,
                cell: ({ name, documentation }) => (
                  <code class="config-name" title={documentation}>
                    {name}
                  </code>
                ),
              },
              {
                title: "Value",
                kind: "fill",
                cell: ({ name, value, sensitive }) => (
                  <>
                    {sensitive ? <span class="faint">hidden</span> : <Code text={value ?? ""} />}{" "}
                    <span class="faint aside">{inWords(name, value)}</span>
                  </>
                ),
              },
              {
                title: "Source",
                sortBy: ({ source }) => source,
                cell: (config) =>
                  isSet(config) ? (
                    <Badge tone={isOwn(config) ? "info" : "neutral"}>{SOURCES[config.source]}</Badge>
                  ) : (
                    <span class="faint">Default</span>
                  ),
              },
              mayAlter && { title: "", cell: buttons },
            ]}
          />
        )}
      </Loaded>
    </Panel>
  );
}
