import { once } from "node:events";
import { readdirSync } from "node:fs";
import { createServer } from "node:http";
import { buffer } from "node:stream/consumers";
import { releasePath } from "@millrace/runtime";
import { expect, onTestFinished, test } from "vitest";
import { http, openHttp } from "../../cluster/gateway/http.ts";
import { type ConsoleFixture, MARKUP } from "./console-page.ts";

/** Serves one page on loopback, and gives its port. */
async function serveOtherSite(html: string): Promise<number> {
  const server = createServer((_, response) => response.setHeader("content-type", "text/html").end(html));
  onTestFinished(() => void server.close().closeAllConnections());
  await once(server.listen(0, "127.0.0.1"), "listening");
  const address = server.address();
  return typeof address === "object" && address ? address.port : 0;
}

export function serving({ visit, call, site }: ConsoleFixture): void {
  test("all of the console's files together are under 200 KB as they are sent", async () => {
    const paths = [
      "",
      ...readdirSync(releasePath("dist", "console", "assets")).map((name) => `assets/${name}`),
    ];
    let totalBytes = 0;
    for (const path of paths) {
      const response = await openHttp("GET", `${site()}/${path}`, { headers: { "accept-encoding": "gzip" } });
      expect([response.statusCode, response.headers["content-encoding"]]).toEqual([200, "gzip"]);
      totalBytes += (await buffer(response)).length;
    }
    expect(paths.some((path) => path.endsWith(".js"))).toBe(true);
    expect(totalBytes).toBeLessThan(200_000);
  });

  test("only the console's own files are served, and plainly to a client that takes no gzip", async () => {
    expect((await http("GET", `${site()}/assets/..%2F..%2Fcli.js`)).status).toBe(404);
    expect((await http("GET", site(), { headers: { "accept-encoding": "gzip;q=0" } })).text).toContain(
      "<title>Millrace",
    );
  });

  test("the policy stops markup, inline script and requests to other places", async () => {
    const other = `http://127.0.0.1:${await serveOtherSite("")}/`;
    const user = await visit("/");
    await user.sees("Brokers live");
    expect(user.problems).toEqual([]);
    const outcomes = await user.page.evaluate(`Promise.allSettled([
      async () => { document.body.innerHTML = ${JSON.stringify(MARKUP)}; },
      async () => { document.createElement("script").text = "1"; },
      () => fetch(${JSON.stringify(other)}, { mode: "no-cors" }),
      () => Object.assign(new Image(), { src: "data:image/svg+xml,<svg xmlns='http://www.w3.org/2000/svg'/>" }).decode(),
    ].map((attempt) => attempt())).then((all) => all.map(({ status }) => status))`);
    expect(outcomes).toEqual(["rejected", "rejected", "rejected", "rejected"]);
    await user.page.close();
    expect(user.problems.splice(0).join()).toContain("connect-src");
  });

  test.each(["other.test", "127.0.0.1"])(
    "a page of %s on another port can neither change, read nor frame the cluster",
    async (host) => {
      await call("Produce", { topic: "guarded", records: [{ value: "" }] });
      const port = await serveOtherSite(`<iframe src="${site()}/"></iframe>
      <form method="post" enctype="text/plain" action="${site()}/v1/DeleteTopic"><input name='{"topic":"guarded"}'><button>Send</button></form>`);
      const user = await visit("/topics");
      const { page } = user;
      await page.goto(`http://${host}:${port}/`);
      // A frame of another site gets its own process, which Playwright may not have attached to yet.
      await expect.poll(() => page.frames()[1]?.url(), { timeout: 10_000 }).toMatch(/^chrome-error:/);
      // An untyped body goes with no preflight and no content type, so only the check of the origin stops it.
      const outcomes = await page.evaluate(`Promise.allSettled([
      fetch("${site()}/v1/ListTopics"),
      fetch("${site()}/v1/DeleteTopic", { method: "POST", headers: { "content-type": "application/json" }, body: '{"topic":"guarded"}' }),
      fetch("${site()}/v1/DeleteTopic", { method: "POST", mode: "no-cors", body: new Blob(['{"topic":"guarded"}']) }),
    ]).then((all) => all.slice(0, 2).map(({ status }) => status))`);
      expect(outcomes).toEqual(["rejected", "rejected"]);
      await user.press("Send");
      await user.sees("pages of other sites may not call the gateway");
      expect((await call("DescribeTopic", { topic: "guarded" })).topic.name).toBe("guarded");
      expect(user.problems.splice(0).join()).toContain("frame-ancestors");
    },
  );

  test("a foreign name that leads to the gateway gets neither the console nor the API", async () => {
    const user = await visit("/topics");
    for (const path of ["/", "/v1/ListTopics"]) {
      const response = await user.page.goto(site().replace(/\/\/[^:]+/, "//rebound.test") + path);
      expect(response?.status()).toBe(403);
      await user.sees("gateway.allowed.hosts");
    }
    expect(user.problems.splice(0).filter((url) => !url.includes("rebound.test"))).toEqual([]);
  });
}
