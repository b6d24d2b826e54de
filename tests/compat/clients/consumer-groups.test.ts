import { internalPartitionFor, OFFSETS_TOPIC } from "@millrace/metadata";
import { ConsumerGroupDescribe, ListGroups, Produce } from "@millrace/protocol";
import { afterAll, beforeAll, expect, test } from "vitest";
import { batchOf, createTopic, only, until, useCluster, WireClient } from "../../harness/index.ts";
import { runJava, TOOLS } from "../../harness/java/index.ts";
import { eventsOf, MEMBER_PROGRAMS, Member, replay } from "./group-members.ts";

// Each library has a group of its own. The groups go through each step together, and each step builds on the last.

const PARTITIONS = [0, 1, 2, 3, 4, 5];
const WRITE_EVERY_MS = 100;

const cluster = useCluster({
  brokers: 1,
  coordinators: 2,
  settings: {
    "group.consumer.min.heartbeat.interval.ms": 200,
    "group.consumer.heartbeat.interval.ms": 200,
    "group.consumer.min.session.timeout.ms": 8000,
    "group.consumer.session.timeout.ms": 8000,
  },
});
let wire;
let writing;

class Group {
  /** All that have ever been started, and those of them that run. */
  everyone = [];
  members = [];
  /** The records in each partition. */
  written = 0;

  constructor(name, start) {
    this.name = name;
    this.start = start;
  }

  async write(client) {
    const partitionData = PARTITIONS.map((index) => ({ index, records: batchOf(["record"]) }));
    const request = { acks: -1, timeoutMs: 30_000, topicData: [{ name: this.name, partitionData }] };
    const { partitionResponses } = only((await client.call(Produce, 11, request)).responses);
    expect(partitionResponses.map(({ errorCode }) => errorCode)).toEqual(PARTITIONS.map(() => 0));
    this.written++;
  }

  get owners() {
    return replay(eventsOf(this.everyone)).owners;
  }

  async listed() {
    const { groups } = await wire.call(ListGroups, 5, {});
    return groups.find(({ groupId }) => groupId === this.name);
  }

  async described() {
    return only((await wire.call(ConsumerGroupDescribe, 1, { groupIds: [this.name] })).groups);
  }

  async waitUntil(what, condition) {
    const failure = () => {
      const members = this.members.map(({ protocol, program }) => program.failure(`(${protocol})`).message);
      return new Error(`${this.name} never ${what}.\n${members.join("\n")}`);
    };
    await until(condition, 40_000).catch(() => Promise.reject(failure()));
  }

  /** Waits until each of these partitions has given a record that is written from now on. */
  async awaitReads(partitions) {
    const offset = this.written;
    await this.waitUntil("read new records", () => {
      const reads = eventsOf(this.members).filter((event) => event.kind === "read" && event.offset >= offset);
      return partitions.every((partition) => reads.some((read) => read.partition === partition));
    });
  }

  /** Makes one change, waits until the group has settled, and checks what happened on the way. */
  async change(type, action) {
    const [before, startMicros] = [this.owners, Date.now() * 1000];
    await action();
    await this.waitUntil(`became a stable and balanced ${type} group`, async () => {
      const owners = [...this.owners.values()];
      const share = PARTITIONS.length / this.members.length;
      const { groupType, groupState } = (await this.listed()) ?? {};
      const isBalanced = this.members.every(
        (one) => owners.filter((owner) => owner === one).length === share,
      );
      return isBalanced && groupType === type && groupState === "Stable";
    });
    await this.awaitReads(PARTITIONS);

    const events = eventsOf(this.everyone);
    const { owners, violations } = replay(events);
    expect(violations, this.name).toEqual([]);
    const stayedPut = PARTITIONS.filter((partition) => before.get(partition) === owners.get(partition));
    // Only this library's classic members give up all their partitions in each rebalance.
    const isEager = ({ protocol }) => this.name === "confluent-kafka" && protocol === "classic";
    const interruptions = events.filter(
      ({ member, kind, partition, micros }) =>
        kind === "lost" ||
        (kind === "revoked" && micros >= startMicros && stayedPut.includes(partition) && !isEager(member)),
    );
    expect(interruptions.map(({ kind, partition }) => `${this.name} ${kind} ${partition}`)).toEqual([]);
    if (type === "consumer") {
      // A client can fall back to the classic protocol silently.
      const spoken = (await this.described()).members.map(
        ({ memberType }) => ["classic", "consumer"][memberType],
      );
      expect(spoken.sort(), this.name).toEqual(this.members.map(({ protocol }) => protocol).sort());
    }
    return stayedPut.length;
  }

  join(protocol, type) {
    return this.change(type, async () => {
      const member = new Member(
        protocol,
        await this.start([cluster.bootstrap, "member", this.name, protocol]),
      );
      this.everyone.push(member);
      this.members.push(member);
    });
  }

  /** The oldest member leaves. */
  leave(type) {
    return this.change(type, () => this.members.shift().program.finish());
  }
}

const groups = Object.entries(MEMBER_PROGRAMS).map(([name, start]) => new Group(name, start));
const inEachGroup = (step) => Promise.all(groups.map(step));
const tool = async (line) =>
  (await runJava(TOOLS.consumerGroups, ["--bootstrap-server", cluster.bootstrap, ...line.split(" ")])).stdout;

beforeAll(async () => {
  wire = await WireClient.connect(cluster.bootstrap);
  await inEachGroup(({ name }) => createTopic(wire, name, { replicas: PARTITIONS.map(() => [1]) }));
  // A connection of its own, so that no write waits behind a call to a coordinator that is dead.
  const client = await WireClient.connect(cluster.bootstrap);
  writing = setInterval(() => inEachGroup((group) => group.write(client)), WRITE_EVERY_MS);
});
afterAll(async () => {
  clearInterval(writing);
  await inEachGroup(({ everyone }) => Promise.all(everyone.map(({ program }) => program.kill())));
});

test("a classic group becomes a consumer group, one member at a time", () =>
  inEachGroup(async (group) => {
    await group.join("classic", "classic");
    await group.join("classic", "classic");
    for (let count = 0; count < 2; count++) {
      expect(await group.join("consumer", "consumer")).toBe(4);
      expect(await group.leave("consumer")).toBe(4);
    }
  }));

test("a member that joins takes only its share", () =>
  inEachGroup(async (group) => expect(await group.join("consumer", "consumer")).toBe(4)));

test("kafka-consumer-groups lists the groups and describes their members", async () => {
  const [listed, offsets, members, state] = await Promise.all(
    [
      "--list --type consumer --state stable",
      "--describe --group java",
      "--describe --group franz-go --members --verbose",
      "--describe --group confluent-kafka --state --verbose",
    ].map(tool),
  );
  for (const { name } of groups) expect(listed).toMatch(new RegExp(`^${name} +Consumer +Stable`, "m"));
  expect(offsets.match(/^java +java +\d .* consumer-java-1 *$/gm), offsets).toHaveLength(6);
  expect(members.match(/ 2 +(\d+) +(franz-go:\d,\d) +\1 +\2 *$/gm), members).toHaveLength(3);
  expect(state).toMatch(/ uniform +Stable +(\d+) +\1 +3/);
});

test("a killed coordinator moves no partition", async () => {
  const coordinatorOf = async ({ name }) => {
    const partitions = await cluster.partitions(OFFSETS_TOPIC);
    return partitions[internalPartitionFor(name, partitions.length)].coordinator;
  };
  const epochs = await inEachGroup(async (group) => (await group.described()).groupEpoch);
  // Whichever of the two holds a group, it dies once.
  for (const id of [1, 2]) {
    const coordinator = cluster.process("coordinator", id);
    const killed = coordinator.kill();
    const stayedPut = await inEachGroup((group) =>
      group.change("consumer", () =>
        killed.then(() => until(async () => (await coordinatorOf(group)) === 3 - id)),
      ),
    );
    expect(stayedPut).toEqual([6, 6, 6]);
    await coordinator.start();
  }
  await inEachGroup((group) => group.change("consumer", async () => {}));
  expect(await inEachGroup(async (group) => (await group.described()).groupEpoch)).toEqual(epochs);
});

test("while the group waits for a killed member, the others read on and take over from one that leaves", () =>
  inEachGroup((group) =>
    group.change("consumer", async () => {
      const [killed, leaving, staying] = group.members;
      const kept = PARTITIONS.filter((partition) => group.owners.get(partition) === staying);
      group.members = [staying];
      await killed.kill();
      await leaving.program.finish();
      await group.awaitReads(kept);
      const { groupState, members } = await group.described();
      expect({ groupState, size: members.length }, group.name).toEqual({
        groupState: expect.stringMatching(/Assigning|Reconciling/),
        size: 2,
      });
    }),
  ));

test("a consumer group becomes classic again, one member at a time", () =>
  inEachGroup(async (group) => {
    await group.join("consumer", "consumer");
    await group.join("classic", "consumer");
    await group.leave("consumer");
    await group.join("classic", "consumer");
    await group.leave("classic");
  }));

test("through all of that, no record was skipped", () =>
  inEachGroup(async (group) => {
    const { written } = group;
    await group.awaitReads(PARTITIONS);
    const reads = eventsOf(group.everyone).filter(({ kind, offset }) => kind === "read" && offset < written);
    expect(new Set(reads.map(({ partition, offset }) => `${partition} ${offset}`)).size).toBe(6 * written);
  }));

test("kafka-consumer-groups resets and deletes a consumer group that has emptied", async () => {
  const group = groups.at(-1);
  await group.join("consumer", "consumer");
  for (const { program } of group.members.splice(0)) await program.finish();
  await expect.poll(() => group.listed()).toMatchObject({ groupType: "consumer", groupState: "Empty" });
  const reset = await tool(`--reset-offsets --group ${group.name} --all-topics --to-offset 3 --execute`);
  expect(reset.match(/ \d +3 *$/gm), reset).toHaveLength(6);
  expect(await tool(`--delete --group ${group.name}`)).toContain("successful");
  expect(await group.listed()).toBeUndefined();
});
