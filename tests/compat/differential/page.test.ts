import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { HANDLERS } from "@millrace/broker";
import { Operation, ResourceType } from "@millrace/protocol";
import { expect, test } from "vitest";
import { DIFFERENCES } from "./differences.ts";

const PAGE = fileURLToPath(new URL("../../../docs/reference/compatibility.md", import.meta.url));

const table = (columns, rows) =>
  [columns, columns.map(() => "---"), ...rows].map((cells) => `| ${cells.join(" | ")} |\n`).join("");
const nameIn = (codes, code) => Object.keys(codes).find((name) => codes[name] === code);

function apiTable() {
  const rows = HANDLERS.handlers.map(({ api, versions: [first, last], access }) => [
    api.name,
    api.key,
    first === last ? first : `${first}-${last}`,
    access === "open"
      ? "none"
      : [access]
          .flat()
          .map(
            ({ operation, resource }) =>
              `${nameIn(Operation, operation)} on ${nameIn(ResourceType, resource).toLowerCase().replace("_", " ")}`,
          )
          .join(", "),
  ]);
  return table(["API", "Key", "Versions", "Permissions that it checks"], rows);
}

function differenceTables() {
  return Object.entries(DIFFERENCES)
    .map(
      ([title, rows]) =>
        `### ${title}\n\n${table(
          ["Request", "Kafka", "Millrace", "Why"],
          rows.map((row) => [row.request, row.kafka, row.millrace, row.reason]),
        )}`,
    )
    .join("\n");
}

const withPart = (page, name, text) =>
  page.replace(
    new RegExp(`(<!-- generated: ${name} -->\n)[^]*?(<!-- end -->)`),
    (_, start, end) => `${start}\n${text}\n${end}`,
  );

// To rewrite the page: npx vitest run tests/compat/differential/page --update
test("the compatibility page lists the APIs that a broker handles and the differences that the comparison allows", async () => {
  const page = withPart(
    withPart(readFileSync(PAGE, "utf8"), "apis", apiTable()),
    "differences",
    differenceTables(),
  );
  expect(page).toContain(apiTable());
  expect(page).toContain(differenceTables());
  await expect(page).toMatchFileSnapshot(PAGE);
});
