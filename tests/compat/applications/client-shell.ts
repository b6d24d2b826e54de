import { compileJava, type JavaProcess, startJava } from "../../harness/java/index.ts";

/** Kafka's Java admin client, producer and consumers, in one JVM. */
export class ClientShell {
  readonly #java: JavaProcess;
  #commands = 0;

  constructor(java: JavaProcess) {
    this.#java = java;
  }

  static async start(bootstrap: string): Promise<ClientShell> {
    const program = await compileJava(new URL("programs/ClientShell.java", import.meta.url));
    return new ClientShell(await startJava(program, [bootstrap]));
  }

  /** Runs one of ClientShell.java's commands, and gives the words of its result. */
  async run(...words: (string | number)[]): Promise<string[]> {
    const id = ++this.#commands;
    this.#java.stdin.write(`${id} ${words.join(" ")}\n`);
    const [, result] = await this.#java.waitFor(new RegExp(`^reply ${id} (.*)\n`, "m"));
    return result ? result.split(" ") : [];
  }

  /** What one consumer has reported of one kind, in order. */
  events(name: string, kind: string): string[] {
    const lines = this.#java.stdout.matchAll(new RegExp(`^event ${name} ${kind} (.*)\n`, "gm"));
    return [...lines].map(([, detail]) => detail ?? "");
  }

  partitionsOf(name: string): number[] {
    const count = (kind: string, partition: string): number =>
      this.events(name, kind).filter((each) => each === partition).length;
    const held = [...new Set(this.events(name, "assigned"))].filter(
      (each) => count("assigned", each) > count("revoked", each),
    );
    return held.map(Number).sort();
  }

  async stop(): Promise<void> {
    await this.#java.kill();
  }
}
