import { once } from "node:events";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { MillraceCommand, type ProcessCluster } from "../../harness/index.ts";
import { type CommandResult, errorOf, outputOf, runCommand } from "./run-command.ts";

export function commandSuite(cluster: ProcessCluster): void {
  const run = (line: string, input?: string | Buffer): Promise<CommandResult> =>
    runCommand(line, { input, cwd: cluster.dataDir, env: { MILLRACE_GATEWAY: cluster.gateway.grpc } });
  const ok = (line: string, input?: string | Buffer): Promise<string> => outputOf(run(line, input));

  test("finds the gateway through a broker, ZooKeeper and cluster.json", async () => {
    expect(
      await ok(
        `topics --create --topic a.b --replica-assignment 1 --config retention.ms=9000000 --bootstrap-server ${cluster.bootstrap}`,
      ),
    ).toBe("Created topic a.b.\n");
    expect(await ok(`topics --describe --topic a.b --zookeeper ${cluster.zookeeper.connect}`)).toMatch(
      /retention.ms=9000000\nTOPIC +PARTITION.*\na\.b +0 +1 /,
    );
    mkdirSync(join(cluster.dataDir, "data"));
    writeFileSync(
      join(cluster.dataDir, "data", "cluster.json"),
      JSON.stringify({ gateway: cluster.gateway }),
    );
    expect(
      JSON.parse(
        await outputOf(
          runCommand("topics --list --json", { cwd: cluster.dataDir, env: { MILLRACE_GATEWAY: "" } }),
        ),
      ),
    ).toContain("a.b");
  });

  test("writes UTF-16 lines with keys, and a group commits just what it printed", async () => {
    await ok(
      "produce --topic a.b --reader-property parse.key=true",
      Buffer.from("\ufeffk\tgrüß\r\nl\t\x1b[0m\r\nm\tlast", "utf16le"),
    );
    expect(
      await ok("consume --topic a.b --group cli --from-beginning --max-messages 2 --property print.key=true"),
    ).toBe("k\tgrüß\nl\t\x1b[0m\n");
    expect(await ok("groups --describe --group cli")).toMatch(/\ncli +a\.b +0 +2 +3 +1 /);
  });

  test("resets offsets only with --execute", async () => {
    const reset = "groups --reset-offsets --group cli --all-topics --shift-by -1 --json";
    for (const line of [reset, `${reset} --execute`])
      expect(JSON.parse(await ok(line))[0].changes).toMatchObject([{ oldOffset: 2, newOffset: 1 }]);
    expect(JSON.parse(await ok("consume --topic a.b --group cli --max-messages 1 --json"))).toMatchObject({
      offset: 1,
      key: "l",
    });
  });

  test("names a line that is too large, writes the rest, and fails", async () => {
    const error = await errorOf(
      run("produce --topic large", `a\n${"x".repeat(2_000_000)}\n${"b\n".repeat(100_000)}`),
    );
    expect(error).toMatch(/stdin:2: .*\nWrote 100001 records to large\. 1 failed\./);
  });

  test("warns once of lines that are not UTF-8, and changes no byte", async () => {
    const { stderr } = await run("produce --topic latin", Buffer.from("a\né\nü", "latin1"));
    expect(stderr).toMatch(/^warning: stdin:2 is not UTF-8.*\n$/);
    expect(await ok("consume --topic latin --exit-at-end --json")).toContain('"valueBase64":"6Q=="');
  });

  test("ends quietly when its reader goes away", async () => {
    const command = new MillraceCommand([
      "consume",
      "--topic",
      "large",
      "--from-beginning",
      "--json",
      "--gateway",
      cluster.gateway.grpc,
    ]);
    await once(command.child.stdout ?? command.child, "data");
    command.child.stdout?.destroy();
    expect([await command.exited, command.stderr]).toEqual([0, ""]);
  });

  test("dumps a log, and fails on a flipped bit", async () => {
    const folder = join(cluster.broker(1).logDirs[0] ?? "", "a.b-0");
    expect(await ok(`dump-log ${folder} --print-data-log`)).toContain("key: l  value: \\x1b[0m");
    const bytes = readFileSync(join(folder, `${"0".repeat(20)}.log`));
    bytes.writeUInt8(bytes.readUInt8(70) ^ 1, 70);
    writeFileSync(join(cluster.dataDir, "damaged.log"), bytes);
    expect(await errorOf(run("dump-log --files damaged.log"))).toContain("position 0 is damaged");
  });

  test("moves a partition, waits for it, and lifts its throttle", async () => {
    expect(
      await ok("cluster reassign --topic a.b --partition 0 --replicas 2 --throttle 10000000 --execute"),
    ).toContain("Moved 1 partition.");
    expect((await cluster.partitions("a.b"))[0]?.replicas).toEqual([2]);
    const { healthy, findings } = JSON.parse(await ok("doctor --json"));
    expect(healthy).toBe(true);
    expect(findings.map(({ check }: { check: string }) => check)).not.toContain("throttles");
  });

  test("changes a list config, and deletes no topic that only a dot would match", async () => {
    await ok(
      "configs --alter --entity-type topics --entity-name a.b --add-config cleanup.policy=[compact,delete] --delete-config retention.ms",
    );
    expect(await ok("configs --describe --topic a.b")).toMatch(
      /VALUE\na\.b +cleanup.policy +topic +compact,delete\n$/,
    );
    expect(await errorOf(run("topics --delete --topic la.ge"))).toContain("There is no topic la.ge");
    expect(await ok("topics --delete --topic la.+e|__.*")).toBe("Deleted topic large.\n");
  });
}
