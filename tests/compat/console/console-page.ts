import type { Browser, BrowserContextOptions, Locator, Page } from "playwright-core";
import { afterAll, beforeAll, expect, onTestFinished } from "vitest";
import type { AnyMessage } from "../../cluster/gateway/clients.ts";
import { http } from "../../cluster/gateway/http.ts";
import { launchChromium } from "../../harness/browser.ts";

const WAIT_MS = 60_000;

export const MARKUP = `<img src=x onerror="document.title='run'"><b id=planted>/?#%</b>`;
export const base64 = (content: string | Buffer): string => Buffer.from(content).toString("base64");

/** One tab, used as a person would: by what things say. */
export class ConsolePage {
  readonly page: Page;
  /** Uncaught errors, breaches of the policy, and requests to other places. A test ends with none. */
  readonly problems: string[] = [];
  readonly #site: string;

  constructor(page: Page, site: string) {
    this.page = page;
    this.#site = site;
    page.setDefaultTimeout(WAIT_MS);
    page.on("pageerror", (error) => this.problems.push(String(error.stack)));
    page.on(
      "console",
      (line) => /Content Security Policy|Trusted/.test(line.text()) && this.problems.push(line.text()),
    );
    page.on("request", (request) => request.url().includes(site) || this.problems.push(request.url()));
  }

  get dialog(): Locator {
    return this.page.getByRole("dialog");
  }

  async go(path: string): Promise<void> {
    await this.page.goto(`${this.#site}/#${path}`);
  }

  sees(text: string | RegExp, within: Page | Locator = this.page): Promise<void> {
    return within.getByText(text).filter({ visible: true }).first().waitFor();
  }

  panel(name: string): Locator {
    return this.page.getByRole("region", { name, exact: true });
  }

  button(name: string, within: Page | Locator = this.page): Locator {
    return within.getByRole("button", { name, exact: true });
  }

  press(name: string, within: Page | Locator = this.page): Promise<void> {
    return this.button(name, within).click();
  }

  /** Fills in the controls with these labels, in order. */
  async fill(values: Record<string, string>, within: Page | Locator = this.page): Promise<void> {
    for (const [label, value] of Object.entries(values)) {
      const control = within.getByLabel(label, { exact: true });
      if (await control.evaluate((element) => element.tagName === "SELECT"))
        await control.selectOption({ label: value });
      else await control.fill(value);
    }
  }

  /** Fills in the open dialog, and waits until its change is made. */
  async submit(verb: string, values: Record<string, string> = {}): Promise<void> {
    await this.fill(values, this.dialog);
    await this.press(verb, this.dialog);
    await this.dialog.waitFor({ state: "detached" });
  }

  /** Waits until a table's column, counted from 0, reads like this. */
  async seesColumn(table: string, column: number, texts: readonly string[]): Promise<void> {
    const cells = this.page
      .getByRole("table", { name: table, exact: true })
      .locator(`td:nth-child(${column + 1})`);
    await expect
      .poll(async () => (await cells.allTextContents()).map((text) => text.trim()), { timeout: WAIT_MS })
      .toEqual(texts);
  }
}

export interface ConsoleFixture {
  site(): string;
  /** Opens the console in a fresh profile, for the length of the test. */
  visit(path: string, options?: BrowserContextOptions): Promise<ConsolePage>;
  /** Calls the gateway from outside the browser. */
  call(method: string, request?: object): Promise<AnyMessage>;
}

export function useConsole(site: () => string, headers: Record<string, string> = {}): ConsoleFixture {
  let browser: Browser | undefined;
  beforeAll(async () => {
    browser = await launchChromium();
  });
  afterAll(() => browser?.close());
  return {
    site,
    async visit(path, options) {
      if (!browser) throw new Error("The browser has not started.");
      const page = await browser.newPage({ timezoneId: "Asia/Kolkata", ...options });
      const consolePage = new ConsolePage(page, site());
      onTestFinished(async ({ task }) => {
        if (task.result?.state === "fail") console.error(await page.locator("body").innerText());
        await page.close();
        expect(consolePage.problems).toEqual([]);
      });
      await consolePage.go(path);
      return consolePage;
    },
    async call(method, body = {}) {
      const { status, json } = await http("POST", `${site()}/v1/${method}`, { body, headers });
      if (status !== 200) throw new Error(`${method}: ${json.code}: ${json.message}`);
      return json;
    },
  };
}
