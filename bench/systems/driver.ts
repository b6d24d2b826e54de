import { compileJava, type JavaProcess, startJava } from "@millrace/tests/java";

const SOURCES = ["Topics", "ReadBack", "Probe", "Latency", "Transactions", "Limits", "Newcomer", "Workers"];
const COMMAND_TIMEOUT_MS = 600_000;
const KEPT_OF_FAILURE = 3000;

/** The one JVM that all Java load comes from, so both systems meet the same warm client. */
export class Driver {
  readonly #java: JavaProcess;
  #nextId = 0;

  private constructor(java: JavaProcess) {
    this.#java = java;
  }

  static async start(): Promise<Driver> {
    const source = (name: string): URL => new URL(`../load/${name}.java`, import.meta.url);
    const program = await compileJava(source("Driver"), ...SOURCES.map(source));
    return new Driver(await startJava(program, [], { profile: "benchmark", logLevel: "error" }));
  }

  /** Runs a main class, and gives what it printed. Several may run at once. */
  async run(mainClass: string, ...args: readonly (string | number)[]): Promise<string> {
    const id = this.#nextId++;
    this.#java.stdin.write(`${[id, mainClass, ...args].join("\t")}\n`);
    const answer = new RegExp(`#${id} (ok|failed) (\\S*)\n`);
    const [line, outcome, encoded = ""] = await this.#java.waitFor(answer, COMMAND_TIMEOUT_MS);
    this.#java.stdout = this.#java.stdout.replace(line, "");
    const output = Buffer.from(encoded, "base64").toString().trim();
    if (outcome === "failed") throw new Error(`${mainClass} failed: ${output.slice(0, KEPT_OF_FAILURE)}`);
    return output;
  }

  async stop(): Promise<void> {
    await this.#java.kill();
  }
}
