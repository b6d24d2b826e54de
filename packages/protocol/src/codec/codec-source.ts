const NO_BYTES = Buffer.alloc(0);

/** Collects the functions of one codec. Their source comes from definitions alone, never from input. */
export class CodecSource {
  readonly #functions: string[] = [];

  /** Returns the new function's name. */
  add(parameters: string, statements: readonly string[]): string {
    const name = `f${this.#functions.length}`;
    this.#functions.push(`function ${name}(${parameters}) {\n${statements.join("\n")}\n}`);
    return name;
  }

  link<F>(entry: string): F {
    return new Function("NO_BYTES", `"use strict";\n${this.#functions.join("\n")}\nreturn ${entry};`)(
      NO_BYTES,
    );
  }
}
