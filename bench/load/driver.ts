import { compileJava, type JavaProcess, startJava } from "@millrace/tests/java";

const SOURCES = ["Topics.java", "ReadBack.java", "Probe.java"];
const COMMAND_TIMEOUT_MS = 300_000;

/** The one JVM that all load comes from, so both systems meet the same warm client. */
export class Driver {
  readonly #java: JavaProcess;

  private constructor(java: JavaProcess) {
    this.#java = java;
  }

  static async start(): Promise<Driver> {
    const source = (name: string): URL => new URL(name, import.meta.url);
    const program = await compileJava(source("Driver.java"), ...SOURCES.map(source));
    return new Driver(await startJava(program, [], { profile: "benchmark", logLevel: "error" }));
  }

  /** Runs a main class, and gives what it printed. One runs at a time. */
  async run(mainClass: string, ...args: readonly (string | number)[]): Promise<string> {
    this.#java.stdout = "";
    this.#java.stdin.write(`${[mainClass, ...args].join("\t")}\n`);
    await this.#java.waitFor(/^#done$/m, COMMAND_TIMEOUT_MS);
    return this.#java.stdout.replace("#done", "").trim();
  }

  async stop(): Promise<void> {
    await this.#java.kill();
  }
}
