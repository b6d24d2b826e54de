import type { VNode } from "preact";
import { Page, Tabs } from "../../components/layout.tsx";
import { useClusterPermissions } from "../../state/session.ts";
import { Acls } from "./acls.tsx";
import { Quotas } from "./quotas.tsx";
import { Tokens } from "./tokens.tsx";
import { Users } from "./users.tsx";

export function AccessPage({ tab }: { tab: string | undefined }): VNode {
  const may = useClusterPermissions();
  const current = tab === "acls" || tab === "quotas" || tab === "tokens" ? tab : "users";
  return (
    <Page title="Access">
      <Tabs
        base={["access"]}
        names={["Users", "ACLs", ...(may("DESCRIBE_CONFIGS") ? ["Quotas"] : []), "Tokens"]}
        current={current}
      />
      {current === "users" && <Users mayAlter={may("ALTER")} />}
      {current === "acls" && <Acls mayAlter={may("ALTER")} />}
      {current === "quotas" && <Quotas mayAlter={may("ALTER_CONFIGS")} />}
      {current === "tokens" && <Tokens />}
    </Page>
  );
}
