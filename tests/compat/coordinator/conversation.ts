import { type Api, errorName, type Input } from "@millrace/protocol";
import { WireClient } from "../../harness/wire-client.ts";

const MEMBER_ID = /-[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/;
/** Their values are each server's own, so only whether they are set is compared. */
const OWN_NUMBERS = new Set(["producerId", "transactionStartTimeMs"]);
/** Kafka lists a group's members and its topics in the order of a hash table. */
const UNORDERED = new Set(["members", "topics"]);

/** Talks to one broker, and keeps its answers in a form that can be compared with another's. */
export class Conversation {
  readonly answers: string[] = [];
  readonly #address: string;
  readonly #memberIds: string[] = [];

  constructor(address: string) {
    this.#address = address;
  }

  /** Each call has a connection of its own, so that one that waits holds no other up. */
  async call<Request, Response>(
    api: Api<Request, Response>,
    request: NoInfer<Input<Request>>,
    apiVersion = api.versions[1],
  ): Promise<Response> {
    const client = await WireClient.connect(this.#address, { clientId: "app" });
    try {
      return await client.call(api, apiVersion, request);
    } finally {
      await client.close();
    }
  }

  async ask<Request, Response>(
    step: string,
    api: Api<Request, Response>,
    request: NoInfer<Input<Request>>,
    version = api.versions[1],
  ): Promise<Response> {
    return this.note(`${api.name} v${version}, ${step}`, await this.call(api, request, version));
  }

  note<Response>(step: string, response: Response): Response {
    this.answers.push(`${step}: ${JSON.stringify(this.#comparable("", response))}`);
    return response;
  }

  #comparable(field: string, value: unknown): unknown {
    if (Buffer.isBuffer(value)) return value.toString("hex");
    if (Array.isArray(value)) {
      const items = value.map((item) => this.#comparable(field, item));
      return UNORDERED.has(field)
        ? items.sort((a, b) => JSON.stringify(a).localeCompare(JSON.stringify(b)))
        : items;
    }
    if (typeof value === "number") {
      if (OWN_NUMBERS.has(field)) return value >= 0 && value < Number.MAX_SAFE_INTEGER;
      return /errorCode$/i.test(field) ? errorName(value) : value;
    }
    if (typeof value === "string") return value.replace(MEMBER_ID, (id) => `#${this.#numberOf(id)}`);
    if (typeof value !== "object" || value === null) return value;
    return Object.fromEntries(
      Object.entries(value).map(([name, inner]) => [name, this.#comparable(name, inner)]),
    );
  }

  #numberOf(memberId: string): number {
    if (!this.#memberIds.includes(memberId)) this.#memberIds.push(memberId);
    return this.#memberIds.indexOf(memberId);
  }
}
