import type { Json, JsonObject } from "../../json/value.ts";
import { clip, inReference, quote, SchemaError } from "../../model/errors.ts";
import { Budget, checkNameLength } from "../../model/limits.ts";
import { checkAgainstDraft, type Draft, draftOf } from "./drafts.ts";
import { readKeywords } from "./keywords.ts";
import { SchemaNode } from "./node.ts";
import { Pattern } from "./pattern.ts";

/** What relative URIs are resolved against in a schema with no `$id`. */
const DEFAULT_BASE = "schema://registry/";
const STEPS_FOR_A_NODE = 40;
const STEPS_FOR_A_URI = 30;

/** A document, or a part of one that has its own `$id`. */
interface Resource {
  readonly uri: string;
  readonly path: string;
  readonly json: Json;
  readonly draft: Draft;
  readonly anchors: Map<string, SchemaNode>;
}

interface Reference {
  readonly node: SchemaNode;
  readonly keyword: string;
  readonly target: string;
  readonly resource: Resource;
}

/** Builds the nodes of a schema and its references. A `$ref` is looked up among those alone, and never fetched. */
export function buildGraph(document: Json, references: ReadonlyMap<string, Json>): SchemaNode {
  return new GraphBuilder().build(document, references);
}

class GraphBuilder {
  readonly #budget = new Budget("Parsing the schema");
  readonly #nodes: SchemaNode[] = [];
  readonly #bySource = new Map<JsonObject, SchemaNode>();
  readonly #byUri = new Map<string, Resource>();
  readonly #byName = new Map<string, Resource>();
  readonly #patterns = new Map<string, Pattern>();
  readonly #references: Reference[] = [];

  build(document: Json, references: ReadonlyMap<string, Json>): SchemaNode {
    const draft = draftOf(document);
    const { node, resource } = this.#document(document, DEFAULT_BASE, "#", draft);
    for (const [name, json] of references) {
      inReference(name, () => {
        const [uri = ""] = name.split("#");
        const added = this.#document(
          json,
          this.#resolveUri(uri, resource.uri),
          `${uri}#`,
          draftOf(json, draft),
        );
        this.#byName.set(uri, added.resource);
      });
    }
    // Following one can add more.
    for (const reference of this.#references) {
      const target = this.#follow(reference);
      reference.node.allOf.push(target);
      reference.node.children.set(reference.keyword, target);
    }
    checkForCircles(this.#nodes);
    return node;
  }

  #document(
    json: Json,
    location: string,
    path: string,
    draft: Draft,
  ): { node: SchemaNode; resource: Resource } {
    checkAgainstDraft(json, draft, path, this.#budget);
    const [id = ""] = idOf(json, draft).split("#");
    const resource = this.#addResource(this.#resolveUri(id, location), path, json, draft);
    if (!this.#byUri.has(location)) this.#byUri.set(location, resource);
    return { node: this.#node(json, path, resource), resource };
  }

  #addResource(uri: string, path: string, json: Json, draft: Draft): Resource {
    const resource = { uri, path, json, draft, anchors: new Map() };
    if (!this.#byUri.has(uri)) this.#byUri.set(uri, resource);
    return resource;
  }

  #node(json: Json, path: string, outer: Resource): SchemaNode {
    const known = json instanceof Map ? this.#bySource.get(json) : undefined;
    if (known !== undefined) return known;
    this.#budget.spend(STEPS_FOR_A_NODE);
    const node = new SchemaNode(path, json instanceof Map ? json : json !== false);
    this.#nodes.push(node);
    if (!(json instanceof Map)) return node;
    this.#bySource.set(json, node);

    const { draft } = outer;
    const resource = this.#identify(node, json, outer);
    const below = (steps: readonly (string | number)[]) =>
      clip(
        `${path}/${steps.map((step) => clip(`${step}`).replaceAll("~", "~0").replaceAll("/", "~1")).join("/")}`,
        400,
      );
    for (const keyword of draft >= 2019 ? ["definitions", "$defs"] : ["definitions"]) {
      const definitions = json.get(keyword);
      for (const [name, value] of definitions instanceof Map ? definitions : [])
        this.#node(value, below([keyword, name]), resource);
    }
    // The dynamic ones are followed like $ref, which is right unless one schema extends another through them.
    for (const keyword of [
      "$ref",
      ...{ 4: [], 7: [], 2019: ["$recursiveRef"], 2020: ["$dynamicRef"] }[draft],
    ]) {
      const target = json.get(keyword);
      if (typeof target === "string") this.#references.push({ node, keyword, target, resource });
    }
    node.ignoresKeywords = ignoresSiblings(json, draft);
    if (node.ignoresKeywords) return node;
    readKeywords(node, json, {
      draft,
      budget: this.#budget,
      child: (value, ...steps) => {
        const child = this.#node(value, below(steps), resource);
        node.children.set(steps.join("/"), child);
        return child;
      },
      pattern: (text) => {
        const pattern = this.#patterns.get(text) ?? new Pattern(text, path, this.#budget);
        this.#patterns.set(text, pattern);
        return pattern;
      },
    });
    return node;
  }

  /** Notes the names by which a schema can be found, and gives the resource that it belongs to. */
  #identify(node: SchemaNode, json: JsonObject, outer: Resource): Resource {
    const [id = "", fragment] = ignoresSiblings(json, outer.draft) ? [] : idOf(json, outer.draft).split("#");
    const isNew = id !== "" && json !== outer.json;
    const resource = isNew
      ? this.#addResource(this.#resolveUri(id, outer.uri), node.path, json, outer.draft)
      : outer;
    for (const anchor of [fragment, json.get("$anchor"), json.get("$dynamicAnchor")])
      if (typeof anchor === "string" && !resource.anchors.has(anchor)) resource.anchors.set(anchor, node);
    return resource;
  }

  #follow({ node, keyword, target, resource: from }: Reference): SchemaNode {
    const unresolved = (why: string) =>
      new SchemaError(`At ${clip(node.path)}: The ${keyword} ${quote(target)} ${why}`);
    const [uri = "", encoded = ""] = target.split("#");
    const resource =
      uri === "" ? from : (this.#byName.get(uri) ?? this.#byUri.get(this.#resolveUri(uri, from.uri)));
    if (resource === undefined)
      throw unresolved(
        "is to another schema, and the registry fetches none. Register it, and add a reference with that name.",
      );
    const fragment = decodeFragment(encoded);
    if (fragment !== "" && !fragment.startsWith("/")) {
      const anchored = resource.anchors.get(fragment);
      if (anchored === undefined) throw unresolved("names no anchor.");
      return anchored;
    }
    const json = atPointer(resource.json, fragment);
    if (json === undefined) throw unresolved("points to nothing.");
    const path = clip(resource.path + fragment, 400);
    // It can stand under a keyword that the draft does not know, and then it has not been checked.
    if (!(json instanceof Map && this.#bySource.has(json)))
      checkAgainstDraft(json, resource.draft, path, this.#budget);
    return this.#node(json, path, resource);
  }

  #resolveUri(uri: string, base: string): string {
    if (uri === "") return base;
    this.#budget.spend(STEPS_FOR_A_URI);
    const resolved = URL.canParse(uri, base) ? new URL(uri, base).href : uri;
    checkNameLength(resolved);
    return resolved;
  }
}

const ignoresSiblings = (json: JsonObject, draft: Draft): boolean => draft <= 7 && json.has("$ref");

function idOf(json: Json, draft: Draft): string {
  const id = json instanceof Map ? json.get(draft === 4 ? "id" : "$id") : undefined;
  return typeof id === "string" ? id : "";
}

function decodeFragment(fragment: string): string {
  try {
    return decodeURIComponent(fragment);
  } catch {
    return fragment;
  }
}

function atPointer(root: Json, pointer: string): Json | undefined {
  let json: Json | undefined = root;
  for (const step of pointer.split("/").slice(1)) {
    if (json instanceof Map) json = json.get(step.replaceAll("~1", "/").replaceAll("~0", "~"));
    else json = Array.isArray(json) && /^\d+$/.test(step) ? json[Number(step)] : undefined;
  }
  return json;
}

/** A schema may recur for a property or an item. One that recurs for the same value would be checked for ever. */
function checkForCircles(nodes: readonly SchemaNode[]): void {
  const finished = new Set<SchemaNode>();
  const open = new Set<SchemaNode>();
  const stack = nodes.map((node) => ({ node, isLeaving: false }));
  for (let top = stack.pop(); top !== undefined; top = stack.pop()) {
    const { node, isLeaving } = top;
    if (isLeaving) finished.add(node);
    if (finished.has(node)) continue;
    if (open.has(node))
      throw new SchemaError(
        `At ${clip(node.path)}: The references run in a circle, with no property or item on the way.`,
      );
    open.add(node);
    stack.push({ node, isLeaving: true });
    for (const next of node.inPlace()) stack.push({ node: next, isLeaving: false });
  }
}
