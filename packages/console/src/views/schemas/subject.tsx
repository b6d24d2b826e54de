import type { VNode } from "preact";
import { DialogButton } from "../../components/dialog.tsx";
import { Badge } from "../../components/labels.tsx";
import { Page, Panel, Stat, Stats } from "../../components/layout.tsx";
import { Loaded } from "../../components/states.tsx";
import { Table } from "../../components/table.tsx";
import type { DescribeSubjectResponse, SubjectVersion } from "../../generated/api.ts";
import { SLOW_MS, useQuery } from "../../state/query.ts";
import { hrefWith, useParam } from "../../state/route.ts";
import { count } from "../../text/format.ts";
import { ChangeCompatibility, DeleteSubject } from "./change-subject.tsx";
import { RegisterSchema } from "./register.tsx";
import { VersionPanel } from "./version.tsx";
import { levelLabel, modeLabel, typeLabel } from "./words.ts";

const VERSIONS_PER_PAGE = 15;

function Details({ name, subject }: { name: string; subject: DescribeSubjectResponse }): VNode {
  const { versions, config, mayDelete } = subject;
  const latest = versions.at(-1);
  const shown = Number(useParam("version")[0] || latest?.version);
  return (
    <>
      <Stats>
        <Stat label="Format">{typeLabel(latest?.type ?? "")}</Stat>
        <Stat label="Versions">{count(versions.length)}</Stat>
        <Stat label={config?.hasOwnCompatibility ? "Compatibility" : "Compatibility (default)"}>
          {levelLabel(config?.compatibility ?? "")}
        </Stat>
      </Stats>
      <div class="subject">
        <Panel title="Versions">
          <Table<SubjectVersion>
            label="Versions"
            rows={versions.toReversed()}
            keyOf={({ version }) => String(version)}
            selectedKey={String(shown)}
            pageSize={VERSIONS_PER_PAGE}
            columns={[
              {
                title: "Version",
                cell: ({ version }) => (
                  <a href={hrefWith({ version: String(version), from: "" })}>Version {version}</a>
                ),
              },
              { title: "Id", kind: "number", cell: ({ id }) => id },
              mayDelete && {
                title: "",
                cell: ({ version }) => (
                  <DialogButton
                    look="quiet danger"
                    label={`Delete version ${version}`}
                    dialog={<DeleteSubject subject={name} version={version} isLast={versions.length === 1} />}
                  >
                    Delete
                  </DialogButton>
                ),
              },
            ]}
          />
        </Panel>
        <VersionPanel subject={name} version={shown} all={versions.map(({ version }) => version)} />
      </div>
    </>
  );
}

export function SubjectPage({ name }: { name: string }): VNode {
  const query = useQuery("DescribeSubject", { subject: name }, SLOW_MS);
  const { config, mayDelete, mayConfigure, mayRegister } = query.data ?? {};
  const status = config && config.mode !== "READWRITE" && <Badge tone="warn">{modeLabel(config.mode)}</Badge>;
  const actions = (
    <>
      {mayDelete && (
        <DialogButton look="danger" dialog={<DeleteSubject subject={name} isLast />}>
          Delete subject
        </DialogButton>
      )}
      {mayConfigure && config && (
        <DialogButton dialog={<ChangeCompatibility subject={name} config={config} />}>
          Compatibility
        </DialogButton>
      )}
      {mayRegister && (
        <DialogButton look="primary" dialog={<RegisterSchema subject={name} />}>
          New version
        </DialogButton>
      )}
    </>
  );
  return (
    <Page parent="Schemas" title={name} status={status} actions={actions}>
      <Loaded query={query}>{(subject) => <Details name={name} subject={subject} />}</Loaded>
    </Page>
  );
}
