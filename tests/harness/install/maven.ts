import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { exclusively } from "./cache.ts";
import { runCommand } from "./command.ts";
import { ensureDebianPackage } from "./debian.ts";

/** Runs `work` with Maven installed, and with no other test writing to its local repository. */
export async function withMaven<T>(work: () => Promise<T>): Promise<T> {
  await ensureDebianPackage("maven", "mvn");
  return exclusively("maven", work);
}

/** Copies the jars that the text of a POM depends on into FOLDER/lib. */
export async function fetchJars(pom: string, folder: string): Promise<void> {
  await writeFile(join(folder, "pom.xml"), pom);
  await withMaven(() =>
    runCommand("mvn", ["-B", "-q", "dependency:copy-dependencies", "-DoutputDirectory=lib"], folder),
  );
}
