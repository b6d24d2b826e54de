import { spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { releasePath } from "@millrace/runtime";
import { until } from "@millrace/runtime/testing";
import { expect, onTestFinished, test } from "vitest";

const { scripts } = JSON.parse(readFileSync(releasePath("package.json"), "utf8"));

test("to cmd.exe, each script is a chain of `set` and of commands that Windows has", () => {
  for (const script of Object.values(scripts))
    for (const command of script.split("&&"))
      expect(command.trim()).toMatch(/^(set \w+=[^|<>&^%]*|(node|turbo|vitest|tsx|biome|buf) [^|<>&;$']*)$/);
});

test.each(["SIGINT", "SIGTERM"])(
  "npm start passes on its flags and %s, and waits for the stop",
  async (signal) => {
    const folder = mkdtempSync(join(tmpdir(), "millrace-npm-start-"));
    onTestFinished(() => rmSync(folder, { recursive: true }));
    cpSync(releasePath("scripts"), join(folder, "scripts"), { recursive: true });
    writeFileSync(
      join(folder, "package.json"),
      JSON.stringify({ type: "module", scripts: { start: scripts.start } }),
    );
    // The real scripts, around a launcher that needs no build.
    writeFileSync(join(folder, "scripts/setup.js"), "");
    mkdirSync(join(folder, "dist"));
    writeFileSync(
      join(folder, "dist/cli.js"),
      `process.on("${signal}", () => process.exit(7)); setTimeout(() => {}, 30_000); console.log(process.argv.slice(2).join());`,
    );
    const npm = spawn("npm", ["start", "--silent", "--", "--data-dir", "my data"], { cwd: folder });
    let output = "";
    npm.stdout.on("data", (chunk) => {
      output += chunk;
    });
    await until(() => output.endsWith("\n"), 30_000);
    npm.kill(signal);
    expect([output, await once(npm, "exit")]).toEqual(["dev,--data-dir,my data\n", [7, null]]);
  },
);
