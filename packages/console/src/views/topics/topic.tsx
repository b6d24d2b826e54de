import type { VNode } from "preact";
import { useMemo, useRef } from "preact/hooks";
import { Configs } from "../../components/configs.tsx";
import { DialogButton } from "../../components/dialog.tsx";
import { PartitionHealth } from "../../components/labels.tsx";
import { Page, Stat, Stats, Tabs } from "../../components/layout.tsx";
import { Loaded, Loading } from "../../components/states.tsx";
import type { Topic } from "../../generated/api.ts";
import { useQuery } from "../../state/query.ts";
import { rateOf, useSeries } from "../../state/series.ts";
import { type IsAllowed, usePermissions } from "../../state/session.ts";
import { bytes, compact, count, UNKNOWN } from "../../text/format.ts";
import { GroupList } from "../groups/groups.tsx";
import { Produce } from "../records/produce.tsx";
import { Records } from "../records/records.tsx";
import { AddPartitions, DeleteTopic } from "./change-topic.tsx";
import { Partitions } from "./partitions.tsx";
import { ReplicaMap } from "./replica-map.tsx";

function Summary({ topic }: { topic: Topic }): VNode {
  const rate = useSeries(
    useMemo(() => [topic], [topic]),
    rateOf("endOffsetSum"),
  ).at(-1)?.[1];
  const isTiered = topic.partitions.some(({ remoteSizeBytes }) => remoteSizeBytes !== undefined);
  return (
    <Stats>
      <Stat label="Partitions">{count(topic.partitions.length)}</Stat>
      <Stat label="Replicas">{topic.replicationFactor}</Stat>
      <Stat label="Min in sync">{count(topic.partitions[0]?.minIsr)}</Stat>
      <Stat label="Records">{count(topic.recordCount)}</Stat>
      <Stat label={isTiered ? "Local size" : "Size"}>{bytes(topic.sizeBytes)}</Stat>
      {isTiered && <Stat label="Remote size">{bytes(topic.remoteSizeBytes)}</Stat>}
      <Stat label="Written">{typeof rate === "number" ? `${compact(rate)}/s` : UNKNOWN}</Stat>
    </Stats>
  );
}

function Actions({ topic, may }: { topic: Topic; may: IsAllowed }): VNode {
  return (
    <>
      {may("DELETE") && (
        <DialogButton look="danger" dialog={<DeleteTopic topic={topic} />}>
          Delete topic
        </DialogButton>
      )}
      {may("ALTER") && <DialogButton dialog={<AddPartitions topic={topic} />}>Add partitions</DialogButton>}
      {may("WRITE") && (
        <DialogButton look="primary" dialog={<Produce topic={topic.name} />}>
          Produce
        </DialogButton>
      )}
    </>
  );
}

function Sections({ topic, tab, may }: { topic: Topic; tab: string | undefined; may: IsAllowed }): VNode {
  const names = [
    "Partitions",
    may("READ") && "Records",
    "Groups",
    may("DESCRIBE_CONFIGS") && "Configs",
  ].filter((name) => name !== false);
  const current = tab === "records" || tab === "groups" || tab === "configs" ? tab : "partitions";
  // On the tab that the page opened with, the topic has only just been described.
  const isFirstTab = useRef(true);
  isFirstTab.current &&= current === "records";
  return (
    <>
      <Tabs base={["topics", topic.name]} names={names} current={current} />
      {current === "partitions" && (
        <>
          <ReplicaMap topic={topic} />
          <Partitions topic={topic} mayRead={may("READ")} />
        </>
      )}
      {current === "records" && (
        <Records
          key={topic.id}
          topic={topic}
          isFresh={isFirstTab.current}
          mayWrite={may("WRITE") && !topic.internal}
        />
      )}
      {current === "groups" && <GroupList topic={topic.name} />}
      {current === "configs" && <Configs resource={{ topic: topic.name }} mayAlter={may("ALTER_CONFIGS")} />}
    </>
  );
}

export function TopicPage({ name, tab }: { name: string; tab: string | undefined }): VNode {
  const query = useQuery("DescribeTopic", { topic: name });
  const may = usePermissions("topics", name);
  const topic = query.data?.topic;
  return (
    <Page
      parent="Topics"
      title={name}
      status={topic && <PartitionHealth counts={topic.partitionCounts} />}
      actions={topic && may && !topic.internal && <Actions topic={topic} may={may} />}
    >
      <Loaded query={query}>
        {() =>
          topic && may ? (
            <>
              <Summary topic={topic} />
              <Sections topic={topic} tab={tab} may={may} />
            </>
          ) : (
            <Loading />
          )
        }
      </Loaded>
    </Page>
  );
}
