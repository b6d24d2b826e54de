import type { VNode } from "preact";
import { Chart } from "../../components/chart.tsx";
import type { Topic } from "../../generated/api.ts";
import { rateOf, useSeries } from "../../state/series.ts";
import { useClusterPermissions } from "../../state/session.ts";
import { bytes, compact } from "../../text/format.ts";

export function Throughput({ topics }: { topics: readonly Topic[] | undefined }): VNode {
  const records = useSeries(topics, rateOf("endOffsetSum"));
  const growth = useSeries(topics, rateOf("sizeBytes"));
  const seesSizes = useClusterPermissions()("DESCRIBE");
  return (
    <div class="columns">
      <Chart title="Records written" points={records} format={(rate) => `${compact(rate)}/s`} />
      {seesSizes && (
        <Chart title="Log growth" points={growth} isBytes format={(rate) => `${bytes(rate)}/s`} />
      )}
    </div>
  );
}
