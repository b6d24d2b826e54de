import {
  AlterClientQuotas,
  type Api,
  CreateAcls,
  CreatePartitions,
  CreateTopics,
  DeleteAcls,
  DeleteTopics,
  DescribeClientQuotas,
} from "@millrace/protocol";
import type { Scripts } from "../recording-client.ts";
import { ANY_ACL, grant } from "./acls.ts";

const CONNECTIONS = "connection_creation_rate";
const timeoutMs = 30_000;

const quota = (entityType: string, entityName: string | null, op: object): object => ({
  entries: [{ entity: [{ entityType, entityName }], ops: [op] }],
});

export const QUOTAS: Scripts = {
  async "quotas on addresses"(recorder) {
    for (const remove of [false, true]) {
      for (const address of ["127.0.0.9", "::1", null])
        await recorder.probeEachVersion(
          `${address}`,
          AlterClientQuotas,
          quota("ip", address, { key: CONNECTIONS, value: 9000, remove }),
        );
      for (const [matchType, match] of [
        [0, "127.0.0.9"],
        [1, null],
        [2, null],
      ] as const)
        await recorder.probeEachVersion(`match type ${matchType}`, DescribeClientQuotas, {
          components: [{ entityType: "ip", matchType, match }],
        });
    }
    const wrong = {
      "a byte rate": quota("ip", "127.0.0.9", { key: "producer_byte_rate", value: 5 }),
      "a host name": quota("ip", "localhost", { key: CONNECTIONS, value: 5 }),
      ...Object.fromEntries(
        [0, 1.5, 2 ** 31].map((value) => [
          `${value} connections`,
          quota("ip", "127.0.0.9", { key: CONNECTIONS, value }),
        ]),
      ),
    };
    for (const [step, request] of Object.entries(wrong))
      await recorder.probe(step, AlterClientQuotas, { ...request, validateOnly: true });
  },

  async "a quota on controller mutations"(recorder) {
    const mutations = { key: "controller_mutation_rate", value: 0.01 };
    await recorder.call(CreateAcls, { creations: [grant("TOPIC", "ALL", { principal: "User:carol" })] });
    await recorder.call(AlterClientQuotas, quota("user", "carol", mutations));
    const ask = async (step: string, api: Api, request: object, version: number): Promise<void> => {
      const reply = Object(
        await recorder.via({ user: "carol" }).call(api, { ...request, timeoutMs }, version),
      );
      const results: { name: string; errorCode: number }[] = reply.topics ?? reply.results ?? reply.responses;
      const errors = results.map(({ name, errorCode }) => ({
        name,
        errorCode,
      }));
      recorder.note(step, api, version, { errors, isThrottled: reply.throttleTimeMs > 0 });
    };
    const creating = (name: string): object => ({
      topics: [{ name, numPartitions: 2, replicationFactor: 1 }],
    });
    const growing = { topics: [{ name: "rationed", count: 3, assignments: null }] };
    await ask("into debt", CreateTopics, creating("rationed"), 7);
    await ask("in debt", CreateTopics, creating("refused"), 6);
    await ask("in debt", CreatePartitions, growing, 3);
    await ask("in debt", DeleteTopics, { topicNames: ["rationed"] }, 5);
    await ask("too old to refuse", CreateTopics, creating("let-through"), 5);
    await ask("too old to refuse", CreatePartitions, growing, 2);
    await ask("too old to refuse", DeleteTopics, { topicNames: ["rationed", "let-through"] }, 4);
    await recorder.call(AlterClientQuotas, quota("user", "carol", { ...mutations, remove: true }));
    await recorder.call(DeleteAcls, { filters: [ANY_ACL] });
  },
};
