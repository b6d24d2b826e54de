import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { Badge, Name, type Tone } from "../../components/labels.tsx";
import { Panel } from "../../components/layout.tsx";
import { Loaded } from "../../components/states.tsx";
import type { Finding, Severity } from "../../generated/api.ts";
import { useQuery } from "../../state/query.ts";
import { enumLabel } from "../../text/format.ts";

const EVERY_MS = 5000;
const FIRST_SUBJECTS = 5;
const TONES: Record<Severity, Tone> = {
  SEVERITY_UNSPECIFIED: "neutral",
  SEVERITY_NOTICE: "info",
  SEVERITY_WARNING: "warn",
  SEVERITY_CRITICAL: "bad",
};

function Item({ finding: { severity, summary, advice, subjects } }: { finding: Finding }): VNode {
  const [isOpen, setOpen] = useState(false);
  return (
    <li>
      <Badge tone={TONES[severity]}>{enumLabel(severity, "SEVERITY")}</Badge>
      <div>
        <strong>{summary}</strong>
        <p>{advice}</p>
        <div class="chips">
          {(isOpen ? subjects : subjects.slice(0, FIRST_SUBJECTS)).map((subject) => (
            <Name key={subject} text={subject} />
          ))}
          {subjects.length > FIRST_SUBJECTS && (
            <button type="button" class="quiet" aria-expanded={isOpen} onClick={() => setOpen(!isOpen)}>
              {isOpen ? "Fewer" : "More"}
            </button>
          )}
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
