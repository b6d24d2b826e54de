import { type Browser, chromium } from "playwright-core";
import { ensureDebianPackage, findCommand } from "./install/index.ts";

/** Every name under .test leads to this machine, and no other name leads anywhere. */
const HOST_RULES = "MAP *.test 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1";

async function findChromium(): Promise<string | undefined> {
  await ensureDebianPackage("chromium");
  return findCommand("chromium");
}

/** Starts the browser that CHROMIUM names, or else the system's, which is installed if it is missing. */
export async function launchChromium(): Promise<Browser> {
  return chromium.launch({
    executablePath: process.env.CHROMIUM ?? (await findChromium()),
    args: ["--disable-gpu", "--disable-quic", "--no-proxy-server", `--host-resolver-rules=${HOST_RULES}`],
  });
}
