import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";

const PACKAGE_FOLDER = /^.*node_modules\/(?:@[^/]+\/)?[^/]+/;
const NOTICE_FILE = /^(licen[cs]e|copying|notice)([.-]|$)/i;
const PREFACE = `Millrace's bundle holds the libraries below, each under its own licence.
@grpc/grpc-js and node-zookeeper-client are changed, by the files under patches/ in Millrace's source.
The licences of the web console's libraries are in console/licenses.md.`;

function noticeOf(folder: string): string {
  const { name, version, license, author } = JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));
  const files = readdirSync(folder, { withFileTypes: true }).filter(
    (file) => file.isFile() && NOTICE_FILE.test(file.name),
  );
  const texts = files.map((file) => readFileSync(join(folder, file.name), "utf8").trim());
  if (texts.length === 0 && license === undefined)
    throw new Error(`${name} has no licence, so it cannot be bundled.`);
  const credit = `By ${author?.name ?? author ?? "its authors"}. The package holds no licence file.`;
  return [
    `${name} ${version}${license ? ` (${license})` : ""}`,
    ...(texts.length > 0 ? texts : [credit]),
  ].join("\n\n");
}

/** Collects the licence of every library that one of the bundled files belongs to. */
export function writeNotices(bundledFiles: readonly string[], destination: string): void {
  const folders = new Set(bundledFiles.flatMap((file) => PACKAGE_FOLDER.exec(file)?.[0] ?? []));
  const notices = new Set([...folders].map(noticeOf).sort());
  writeFileSync(destination, `${[PREFACE, ...notices].join(`\n\n${"=".repeat(80)}\n`)}\n`);
}
