import type { VNode } from "preact";
import { Panel } from "../../components/layout.tsx";
import { Badge, Name, type Tone } from "../../components/marks.tsx";
import { Loaded } from "../../components/states.tsx";
import type { Finding, Severity } from "../../generated/api.ts";
import { useQuery } from "../../state/query.ts";
import { enumLabel } from "../../text/format.ts";

const EVERY_MS = 5000;
const TONES: Record<Severity, Tone> = {
  SEVERITY_UNSPECIFIED: "neutral",
  SEVERITY_NOTICE: "info",
  SEVERITY_WARNING: "warn",
  SEVERITY_CRITICAL: "bad",
};

function Item({ finding: { severity, summary, advice, subjects } }: { finding: Finding }): VNode {
  return (
    <li>
      <Badge tone={TONES[severity]}>{enumLabel(severity, "SEVERITY")}</Badge>
      <div>
        <strong>{summary}</strong>
        <p>{advice}</p>
        <div class="chips">
          {subjects.map((subject) => (
            <Name key={subject} text={subject} />
          ))}
        </div>
      </div>
    </li>
  );
}

export function Findings(): VNode {
  return (
    <Panel title="Doctor">
      <Loaded query={useQuery("Diagnose", {}, EVERY_MS)}>
        {({ findings, checks }) => (
          <ul class="findings">
            {findings.map((finding) => (
              <Item key={finding.summary} finding={finding} />
            ))}
            {findings.length === 0 && (
              <li>
                <Badge tone="good">All clear</Badge>
                <p>Checked {new Intl.ListFormat("en-GB").format(checks)}.</p>
              </li>
            )}
          </ul>
        )}
      </Loaded>
    </Panel>
  );
}
