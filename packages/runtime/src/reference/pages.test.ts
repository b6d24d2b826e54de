import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { METRIC_SECTIONS, METRICS } from "../metrics/catalogue/index.ts";
import { releasePath } from "../release.ts";
import { SETTING_SECTIONS } from "../settings/catalogue/index.ts";
import { SETTING_DEFINITIONS } from "../settings/names.ts";
import { defaultText, parseSettingValue } from "../settings/settings.ts";
import { referencePages, withGeneratedPart } from "./pages.ts";

test.each([...referencePages()])("%s is current (run `npm run docs` if not)", (path, generated) => {
  const page = readFileSync(releasePath(path), "utf8");
  expect(page).toBe(withGeneratedPart(page, generated));
});

test("no setting, alias or metric is declared twice", () => {
  const names = [
    ...[...Object.values(SETTING_SECTIONS), ...Object.values(METRIC_SECTIONS)].flatMap(Object.keys),
    ...[...SETTING_DEFINITIONS.values()].flatMap(({ aliases = [] }) => aliases),
  ];
  expect(names.filter((name, index) => names.indexOf(name) !== index)).toEqual([]);
});

test("every default, given as text, is allowed and means the same", () => {
  for (const [name, definition] of SETTING_DEFINITIONS) {
    const text = defaultText(definition);
    if (text !== undefined)
      expect(parseSettingValue(name, definition, text), name).toEqual(definition.defaultValue);
  }
});

test("metric names follow Prometheus's conventions", () => {
  for (const [name, { type }] of Object.entries(METRICS)) {
    expect(name).toMatch(/^millrace(_[a-z0-9]+)+$/);
    expect(name.endsWith("_total"), name).toBe(type === "counter");
  }
});
