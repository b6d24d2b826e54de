import type { VNode } from "preact";
import { challenge } from "./api/call.ts";
import { Page } from "./components/layout.tsx";
import { Empty } from "./components/states.tsx";
import { Shell } from "./shell.tsx";
import { SLOW_MS, useQuery } from "./state/query.ts";
import { route } from "./state/route.ts";
import { Caller, Cluster } from "./state/session.ts";
import { useStore } from "./store/store.ts";
import { AccessPage } from "./views/access/access.tsx";
import { BrokerPage } from "./views/brokers/broker.tsx";
import { BrokersPage } from "./views/brokers/brokers.tsx";
import { GroupPage } from "./views/groups/group.tsx";
import { GroupsPage } from "./views/groups/groups.tsx";
import { OverviewPage } from "./views/overview/overview.tsx";
import { QueuePage } from "./views/queues/queue.tsx";
import { QueuesPage } from "./views/queues/queues.tsx";
import { SubjectPage } from "./views/schemas/subject.tsx";
import { SubjectsPage } from "./views/schemas/subjects.tsx";
import { SignIn } from "./views/sign-in.tsx";
import { TopicPage } from "./views/topics/topic.tsx";
import { TopicsPage } from "./views/topics/topics.tsx";

function viewAt([section, name, tab]: readonly string[]): VNode {
  switch (section) {
    case undefined:
      return <OverviewPage />;
    case "topics":
      return name ? <TopicPage key={name} name={name} tab={tab} /> : <TopicsPage />;
    case "unnamed-group":
      return <GroupPage name="" />;
    case "groups":
      return name ? <GroupPage key={name} name={name} /> : <GroupsPage />;
    case "queues":
      return name ? <QueuePage key={name} name={name} /> : <QueuesPage />;
    case "schemas":
      return name ? <SubjectPage key={name} name={name} /> : <SubjectsPage />;
    case "brokers":
      return name ? <BrokerPage key={name} id={Number(name)} /> : <BrokersPage />;
    case "access":
      return <AccessPage tab={name} />;
    default:
      return (
        <Page title="Not found">
          <div class="panel">
            <Empty title="There is no such page">
              Check the address, or go to the <a href="#/">overview</a>.
            </Empty>
          </div>
        </Page>
      );
  }
}

function Console(): VNode {
  const caller = useQuery("DescribeCaller", {}, SLOW_MS);
  const cluster = useQuery("DescribeCluster", {});
  const { path } = useStore(route);
  // When no broker can say who the caller is, the views still show what the gateway knows.
  const isKnown =
    caller.data !== undefined ||
    caller.error !== undefined ||
    cluster.data?.members.every(({ role }) => role !== "ROLE_BROKER");
  return (
    <Caller.Provider value={caller.data}>
      <Cluster.Provider value={cluster}>
        <Shell>{isKnown ? viewAt(path) : undefined}</Shell>
      </Cluster.Provider>
    </Caller.Provider>
  );
}

export function App(): VNode {
  const pendingChallenge = useStore(challenge);
  return pendingChallenge ? <SignIn {...pendingChallenge} /> : <Console />;
}
