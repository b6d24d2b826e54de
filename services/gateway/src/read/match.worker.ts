import { parentPort } from "node:worker_threads";
import { RE2JS } from "re2js";
import type { MatchJob } from "./pattern-matcher.ts";

let last: { readonly key: string; readonly compiled: RE2JS } | undefined;

parentPort?.on("message", ({ pattern, ignoreCase, texts }: MatchJob) => {
  const key = `${ignoreCase} ${pattern}`;
  if (last?.key !== key)
    last = { key, compiled: RE2JS.compile(pattern, ignoreCase ? RE2JS.CASE_INSENSITIVE : 0) };
  const { compiled } = last;
  parentPort?.postMessage(texts.some((text) => compiled.test(text)));
});
parentPort?.postMessage("ready");
