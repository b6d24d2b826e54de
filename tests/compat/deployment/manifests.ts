/** Renders the manifests, and works out what the kubelet would hand each container. */
import { execFileSync } from "node:child_process";
import { cpSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { invariant, releasePath } from "@millrace/runtime";
import { parseAllDocuments } from "yaml";
import { kustomize } from "./tools.ts";

type Texts = Record<string, string>;

interface Variable {
  readonly name: string;
  readonly value?: string;
  readonly valueFrom?: { fieldRef?: { fieldPath: string }; secretKeyRef?: { name: string; key: string } };
}

interface PodSpec {
  readonly containers: readonly {
    readonly args: readonly string[];
    readonly env?: readonly Variable[];
    readonly envFrom?: readonly { configMapRef: { name: string } }[];
    readonly volumeMounts?: readonly { name: string; mountPath: string }[];
  }[];
  readonly volumes?: readonly { name: string; secret?: { secretName: string } }[];
}

export interface Resource {
  readonly kind: string;
  readonly metadata: { readonly name: string; readonly namespace?: string };
  readonly data?: Texts;
  readonly spec: {
    readonly replicas: number;
    readonly ordinals?: { start: number };
    readonly template: { spec: PodSpec };
  };
}

export interface Pod {
  readonly name: string;
  readonly args: readonly string[];
  readonly environment: Texts;
  /** The contents of its mounted Secrets, by path. */
  readonly files: ReadonlyMap<string, Buffer>;
}

/** The ENV of the image's last stage. */
export function imageEnvironment(): Texts {
  const stage =
    readFileSync(releasePath("deploy/Dockerfile"), "utf8")
      .split(/^FROM /m)
      .at(-1) ?? "";
  const pairs = /^ENV (.*)$/m.exec(stage.replaceAll("\\\n", ""))?.[1]?.matchAll(/(\w+)=(\S+)/g) ?? [];
  return Object.fromEntries([...pairs].map(([, name, value]) => [name, value]));
}

/** Copies deploy/kubernetes into a folder, without any real secrets, and makes new ones there. */
export function copyWithSecrets(folder: string): void {
  cpSync(releasePath("deploy/kubernetes"), folder, {
    recursive: true,
    filter: (path) => basename(path) !== "secrets",
  });
  makeSecrets(folder);
}

export function makeSecrets(folder: string): void {
  execFileSync(join(folder, "staging/make-secrets.sh"), { stdio: "pipe" });
}

export class Manifests {
  readonly text: string;
  readonly #resources: readonly Resource[];

  static async render(folder: string): Promise<Manifests> {
    const { isOk, stdout, stderr } = await kustomize("build", folder);
    if (!isOk || stderr !== "") throw new Error(`kustomize build ${folder}: ${stderr}`);
    return new Manifests(stdout);
  }

  constructor(text: string) {
    this.text = text;
    this.#resources = parseAllDocuments(text).map((document) => document.toJS());
  }

  all(...kinds: string[]): Resource[] {
    return this.#resources.filter(({ kind }) => kinds.includes(kind));
  }

  get(name: string, ...kinds: string[]): Resource {
    const found = this.all(...kinds).find(({ metadata }) => metadata.name === name);
    invariant(found, `the manifests hold the ${kinds.join(" or ")} ${name}`);
    return found;
  }

  pods(workloadName: string): Pod[] {
    const workload = this.get(workloadName, "StatefulSet", "Deployment");
    return Array.from({ length: workload.spec.replicas }, (_, index) => this.#pod(workload, index));
  }

  #pod({ kind, metadata, spec }: Resource, index: number): Pod {
    const ordinal = kind === "StatefulSet" ? String(index + (spec.ordinals?.start ?? 0)) : undefined;
    const name = `${metadata.name}-${ordinal ?? `7d9f8b6c5-x4k2${index}`}`;
    const fields = new Map([
      ["metadata.name", name],
      ["metadata.namespace", metadata.namespace ?? "default"],
      ["metadata.labels['apps.kubernetes.io/pod-index']", ordinal],
      // A label that the pod lacks gives an empty value.
      ["metadata.labels['topology.kubernetes.io/zone']", ""],
      ["status.podIP", `127.0.1.${index + 1}`],
    ]);
    const [container] = spec.template.spec.containers;
    invariant(container, `${name} has a container`);

    const own: Texts = {};
    for (const { configMapRef } of container.envFrom ?? [])
      Object.assign(own, this.get(configMapRef.name, "ConfigMap").data);
    for (const variable of container.env ?? []) own[variable.name] = this.#valueOf(variable, fields, own);

    const files = (container.volumeMounts ?? []).flatMap((mount) => {
      const secret = spec.template.spec.volumes?.find((volume) => volume.name === mount.name)?.secret;
      return secret
        ? [...this.#secret(secret.secretName)].map(
            ([key, bytes]) => [join(mount.mountPath, key), bytes] as const,
          )
        : [];
    });
    return {
      name,
      args: container.args,
      environment: { ...imageEnvironment(), ...own },
      files: new Map(files),
    };
  }

  /** As in Kubernetes, $(NAME) can refer only to an earlier variable, and is otherwise left as it is. */
  #valueOf(
    { name, value, valueFrom = {} }: Variable,
    fields: Map<string, string | undefined>,
    earlier: Texts,
  ): string {
    const { fieldRef, secretKeyRef } = valueFrom;
    const text =
      value?.replace(/\$\((\w+)\)/g, (reference, other: string) => earlier[other] ?? reference) ??
      (fieldRef && fields.get(fieldRef.fieldPath)) ??
      (secretKeyRef && this.#secret(secretKeyRef.name).get(secretKeyRef.key)?.toString());
    invariant(text !== undefined, `${name} has a value`);
    return text;
  }

  #secret(name: string): Map<string, Buffer> {
    const entries = Object.entries(this.get(name, "Secret").data ?? {});
    return new Map(entries.map(([key, encoded]) => [key, Buffer.from(encoded, "base64")]));
  }
}

/** Writes a pod's mounted files under `root`, and gives its environment with those paths moved there. */
export function mountUnder(root: string, { environment, files }: Pod): Texts {
  for (const [path, bytes] of files) {
    mkdirSync(join(root, path, ".."), { recursive: true });
    writeFileSync(join(root, path), bytes);
  }
  return Object.fromEntries(
    Object.entries(environment).map(([name, value]) => [name, files.has(value) ? join(root, value) : value]),
  );
}
