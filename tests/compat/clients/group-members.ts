import { type ChildProgram, compileJava, startJava } from "../../harness/java/index.ts";
import { go, python } from "./client.ts";

export type Protocol = "classic" | "consumer";

/**
 * Each takes `BOOTSTRAP member TOPIC PROTOCOL`, and reads the topic in the group of that name until its input
 * ends. It prints `MICROSECONDS KIND PARTITION OFFSET` for each of its events.
 */
export const MEMBER_PROGRAMS: Record<string, (args: readonly string[]) => Promise<ChildProgram>> = {
  java: async (args) =>
    startJava(await compileJava(new URL("programs/JavaMember.java", import.meta.url)), args),
  "confluent-kafka": (args) => python("confluent_kafka_member.py", args),
  "franz-go": (args) => go("franz-go", args),
};

export interface MemberEvent {
  readonly member: Member;
  /** On the machine's clock, which all members share. */
  readonly micros: number;
  readonly kind: "gained" | "revoked" | "lost" | "read" | "killed";
  readonly partition: number;
  readonly offset: number;
}

export class Member {
  readonly protocol: Protocol;
  readonly program: ChildProgram;
  #killedAtMicros: number | undefined;

  constructor(protocol: Protocol, program: ChildProgram) {
    this.protocol = protocol;
    this.program = program;
  }

  get events(): MemberEvent[] {
    const printed = this.program.stdout
      .split("\n")
      .slice(0, -1)
      .map((line) => line.split(" "))
      .map(([micros, kind, partition, offset]) => ({
        member: this,
        micros: Number(micros),
        kind: kind as MemberEvent["kind"],
        partition: Number(partition),
        offset: Number(offset),
      }));
    const micros = this.#killedAtMicros;
    return micros !== undefined
      ? [...printed, { member: this, micros, kind: "killed", partition: -1, offset: -1 }]
      : printed;
  }

  async kill(): Promise<void> {
    await this.program.kill();
    this.#killedAtMicros = (Date.now() + 1) * 1000;
  }
}

export function eventsOf(members: readonly Member[]): MemberEvent[] {
  return members.flatMap(({ events }) => events).sort((a, b) => a.micros - b.micros);
}

/** Plays the events in order. Gives each partition's last owner, and every time that the rule of one owner broke. */
export function replay(events: readonly MemberEvent[]): {
  owners: Map<number, Member>;
  violations: string[];
} {
  const owners = new Map<number, Member>();
  const violations: string[] = [];
  for (const { member, kind, partition, offset } of events) {
    const owner = owners.get(partition);
    if (kind === "gained") {
      if (owner !== undefined && owner !== member) violations.push(`partition ${partition} has two owners`);
      owners.set(partition, member);
    } else if (kind === "killed") {
      for (const [each, holder] of owners) if (holder === member) owners.delete(each);
    } else if (kind === "read") {
      if (owner !== member)
        violations.push(`${partition}@${offset} was read by a member that did not own it`);
    } else if (owner === member) owners.delete(partition);
  }
  return { owners, violations };
}
