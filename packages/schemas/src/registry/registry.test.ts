import { describe, expect, test } from "vitest";
import * as rules from "./index.ts";

const record = (...fields) => JSON.stringify({ type: "record", name: "R", fields });
const required = (name) => ({ name, type: "int" });
const optional = (name) => ({ name, type: "int", default: 0 });

/** A registry on a log in memory. */
class Registry {
  state = new rules.RegistryState();
  parser = new rules.SchemaParser();
  defaultLevel = "BACKWARD";
  maxBytes = 1e9;
  log = [];
  pause = async () => {};

  append(key, value) {
    const [keyText, valueText] = [key, value].map((part) =>
      part?.constructor === Object ? JSON.stringify(part) : part,
    );
    this.log.push({ key: keyText, value: valueText });
    this.state.apply(keyText, valueText);
  }

  /** Gives the rule's result, or the code that it refuses with. */
  async run(rule, ...args) {
    try {
      const { records, result } = await rule(this, ...args);
      for (const { key, value } of records) this.append(key, value);
      return result;
    } catch (error) {
      if (error instanceof rules.RegistryError) return error.errorCode;
      throw error;
    }
  }

  async register(subject, schema, more = {}) {
    const result = await this.run(rules.register, subject, { schema, ...more });
    return typeof result === "number" ? result : `id ${result.id}, version ${result.version}`;
  }

  /** Keeps each key's last record, drops tombstones, and loads what is left. */
  compact() {
    const last = new Map(this.log.map((each) => [each.key, each]));
    const kept = this.log.filter((each) => last.get(each.key) === each && each.value !== null);
    [this.log, this.state] = [[], new rules.RegistryState()];
    for (const { key, value } of kept) this.append(key, value);
  }
}

describe("registering", () => {
  test("equal schemas share an id, and a live version is found before any check", async () => {
    const registry = new Registry();
    expect(await registry.register("a", record(required("x")))).toBe("id 1, version 1");
    expect(await registry.register("b", JSON.stringify(JSON.parse(record(required("x"))), null, 2))).toBe(
      "id 1, version 1",
    );
    expect(await registry.register("a", record(required("x"), required("y")))).toBe(40901);
    expect(await registry.register("a", record())).toBe("id 2, version 2");
    expect(await registry.register("a", record(required("x")))).toBe("id 1, version 1");
    expect(registry.log).toHaveLength(3);
  });

  test("only a transitive level looks past the latest live version", async () => {
    const registry = new Registry();
    for (const schema of [record(), record(optional("x"))]) await registry.register("a", schema);
    await registry.run(rules.setConfig, null, { compatibility: "backward_transitive" });
    expect(await registry.register("a", record(required("x")))).toBe(40901);
    await registry.run(rules.setConfig, "a", { normalize: false });
    expect(await registry.register("a", record(required("x")))).toBe(40901);
    await registry.run(rules.deleteVersion, "a", 1, false);
    expect(await registry.register("a", record(required("x")))).toBe("id 3, version 3");
  });

  test("normalising finds a version that was stored without it", async () => {
    const registry = new Registry();
    const json = { type: "JSON" };
    await registry.register("a", '{"type":"string","minLength":1}', json);
    const reordered = '{"minLength":1,"type":"string"}';
    expect(await registry.register("a", reordered, { ...json, normalize: true })).toBe("id 1, version 1");
    expect(await registry.register("a", reordered, json)).toBe("id 2, version 2");
  });

  test("a new version inherits metadata and rules, which are part of a schema's identity", async () => {
    const registry = new Registry();
    const ruleSet = { domainRules: [{ name: "encrypt" }] };
    await registry.register("a", record(), { ruleSet });
    expect(await registry.register("a", record())).toBe("id 1, version 1");
    expect(await registry.register("b", record())).toBe("id 2, version 1");
    await registry.register("a", record(optional("x")));
    expect(registry.state.version("a", 2).ruleSet).toEqual(ruleSet);
  });

  test("a referenced version must be live, and stays while a live one refers to it", async () => {
    const registry = new Registry();
    const user = JSON.stringify({ type: "record", name: "U", fields: [{ name: "r", type: "R" }] });
    const references = [{ name: "R", subject: "r", version: -1 }];
    expect(await registry.register("u", user, { references })).toBe(42201);
    await registry.register("r", record());
    expect(await registry.register("u", user, { references })).toBe("id 2, version 1");
    expect(registry.state.version("u", 1).references[0].version).toBe(1);
    expect(await registry.run(rules.deleteSubject, "r", false)).toBe(42206);
    await registry.run(rules.deleteSubject, "u", false);
    expect(await registry.run(rules.deleteSubject, "r", false)).toEqual([1]);
    expect(await registry.run(rules.deleteSubject, "r", true)).toBe(42206);
    expect(await registry.register("u", user, { references: [{ ...references[0], version: 1 }] })).toBe(
      42201,
    );
  });

  test("bad input writes nothing", async () => {
    const registry = new Registry();
    for (const subject of [
      "",
      "a\n",
      "\ud800",
      ":.other:a",
      "__GLOBAL",
      "__millrace_last_id",
      "x".repeat(1001),
    ])
      expect(await registry.register(subject, record())).toBe(42208);
    expect(await registry.register("a", "{")).toBe(42201);
    expect(await registry.register("a", record(), { type: "XML" })).toBe(42201);
    expect(await registry.register("a", " ".repeat(2 ** 20) + record())).toBe(42209);
    const deep = JSON.parse(`${'{"a":'.repeat(3000)}1${"}".repeat(3000)}`);
    expect(await registry.register("a", record(), { metadata: deep })).toBe(42209);
    expect(await registry.register("a", record(), { id: 7 })).toBe(42205);
    expect(await registry.run(rules.setConfig, "a", { compatibility: "NONE", alias: "b" })).toBe(42205);
    expect(await registry.run(rules.setConfig, "a", {})).toBe(42203);
    registry.maxBytes = 10;
    expect(await registry.register("a", record())).toBe(42205);
    expect(registry.log).toEqual([]);
  });
});

describe("modes", () => {
  test("a read-only subject gives its ids and takes no change", async () => {
    const registry = new Registry();
    await registry.register("a", record());
    await registry.run(rules.setMode, "a", "READWRITE", false);
    await registry.run(rules.setMode, null, "READONLY_OVERRIDE", false);
    expect(await registry.register("a", record())).toBe("id 1, version 1");
    expect(await registry.register("a", record(optional("x")))).toBe(42205);
    expect(await registry.run(rules.deleteSubject, "a", false)).toBe(42205);
    expect(await registry.run(rules.setConfig, "a", { compatibility: "NONE" })).toBe(42205);
    await registry.run(rules.setMode, null, "READONLY", false);
    expect(await registry.register("a", record(optional("x")))).toBe("id 2, version 2");
  });

  test("an import keeps ids and versions, and replaces nothing", async () => {
    const registry = new Registry();
    await registry.register("a", record());
    expect(await registry.run(rules.setMode, null, "IMPORT", false)).toBe(42205);
    await registry.run(rules.setMode, null, "IMPORT", true);
    expect(await registry.register("a", '"int"', { id: 50, version: 5 })).toBe("id 50, version 5");
    expect(await registry.register("a", '"long"', { id: 40, version: 3 })).toBe("id 40, version 3");
    expect(await registry.register("b", '"int"', { id: 50 })).toBe("id 50, version 1");
    for (const more of [{}, { id: 50 }, { id: 60, version: 3 }])
      expect(await registry.register("a", '"string"', more)).toBe(42205);
    await registry.run(rules.deleteMode, null);
    expect(await registry.register("a", '"double"')).toBe("id 51, version 6");
  });
});

describe("the log", () => {
  test("records have Confluent's keys and fields", async () => {
    const registry = new Registry();
    await registry.register("a", "{}", { type: "JSON" });
    await registry.run(rules.setConfig, null, { compatibility: "FULL" });
    await registry.run(rules.setMode, "a", "READWRITE", false);
    await registry.run(rules.deleteSubject, "a", false);
    expect(registry.log.map(({ key, value }) => `${key} ${value}`)).toEqual([
      '{"keytype":"SCHEMA","subject":"a","version":1,"magic":1} {"subject":"a","version":1,"id":1,"schemaType":"JSON","schema":"{}","deleted":false}',
      '{"keytype":"CONFIG","subject":null,"magic":0} {"compatibilityLevel":"FULL"}',
      '{"keytype":"MODE","subject":"a","magic":0} {"mode":"READWRITE"}',
      '{"keytype":"DELETE_SUBJECT","subject":"a","magic":0} {"subject":"a","version":1}',
      '{"keytype":"MODE","subject":"a","magic":0} null',
    ]);
  });

  test("another registry's records open, whatever their layout, and stay deleted after compaction", async () => {
    const registry = new Registry();
    const schema = JSON.stringify(JSON.parse(record()), null, 1);
    const key = { subject: "a", version: 4, magic: 0, keytype: "SCHEMA" };
    registry.append({ keytype: "NOOP", magic: 0 }, null);
    registry.append(key, { subject: "a", version: 4, id: 21, schema, references: null });
    registry.append({ ...key, subject: ":.other:a" }, { id: 21, schema: '"int"' });
    registry.append({ keytype: "ASSOC", magic: 0 }, {});
    for (const value of ["{", "[]", '{"id":"x"}']) registry.append({ ...key, subject: "bad" }, value);
    registry.append(null, "x");
    expect([registry.state.subjects(), registry.state.skippedCount]).toEqual([["a"], 6]);
    expect(await registry.register("a", record())).toBe("id 21, version 4");

    await registry.run(rules.deleteVersion, "a", 4, false);
    expect(await registry.register("a", record())).toBe("id 21, version 5");
    await registry.run(rules.deleteSubject, "a", false);
    await registry.run(rules.deleteSubject, "a", true);
    registry.compact();
    expect(registry.state.subjects()).toEqual([]);
    expect(await registry.register("a", record())).toBe("id 22, version 1");
  });

  test("a stored config that is not applied here stops new versions", async () => {
    const registry = new Registry();
    registry.append({ keytype: "CONFIG", subject: "a", magic: 0 }, { defaultRuleSet: { domainRules: [] } });
    expect(await registry.register("a", record())).toBe(42205);
    await registry.run(rules.deleteConfig, "a");
    expect(await registry.register("a", record())).toBe("id 1, version 1");
  });

  test("compaction at any moment changes no answer, and no id ever names two schemas", async () => {
    const view = ({ state }) => [
      state.lastId,
      state.bytes,
      rules
        .listSubjects(state, "", "all")
        .map((subject) => [state.versionsOf(subject), state.config(subject)]),
    ];
    let seed = 20;
    const between = (min, max) => {
      seed = (seed * 48271) % 2147483647;
      return min + (seed % (max - min + 1));
    };
    const [registry, given] = [new Registry(), new Map()];
    for (let step = 0; step < 1500; step++) {
      const [subject, isPermanent] = [`s${between(1, 3)}`, between(0, 1) === 1];
      const kind = between(0, 9);
      if (kind < 4) await registry.register(subject, record(optional(`f${between(1, 6)}`)));
      else if (kind < 6) await registry.run(rules.deleteVersion, subject, between(1, 4), isPermanent);
      else if (kind < 8) await registry.run(rules.deleteSubject, subject, isPermanent);
      else if (kind < 9) await registry.run(rules.setConfig, subject, { compatibility: "FULL" });
      else {
        const before = view(registry);
        registry.compact();
        expect(view(registry)).toEqual(before);
      }
      for (const { id, schema } of registry.state.versionsOf(subject)) {
        if (!given.has(id)) given.set(id, schema);
        expect(given.get(id)).toBe(schema);
      }
    }
    // There are only six schemas, so the other ids came after permanent deletions.
    expect(given.size).toBeGreaterThan(12);
  });
});
