import { RENAMED_FIELDS, WITHDRAWN_PREVIEWS } from "./apis.ts";
import { type FieldSource, type MessageSource, parseVersions } from "./jar.ts";

function mergeFields(
  message: string,
  current: readonly FieldSource[],
  old: readonly FieldSource[],
): FieldSource[] {
  const merged = current.map((field): FieldSource => {
    const name = RENAMED_FIELDS[`${message}.${field.name}`] ?? field.name;
    const oldFields = old.find((each) => each.name === name)?.fields ?? [];
    return { ...field, name, ...(field.fields && { fields: mergeFields(message, field.fields, oldFields) }) };
  });
  let position = 0;
  for (const field of old) {
    const found = merged.findIndex(({ name }) => name === field.name);
    if (found !== -1) position = found + 1;
    else if (parseVersions(field.versions)[1] !== Infinity) merged.splice(position++, 0, field);
    else
      throw new Error(
        `${message}.${field.name} is gone from versions that remain. List it in RENAMED_FIELDS.`,
      );
  }
  return merged;
}

/** The current definition, with the versions that Kafka has dropped and the fields that only they carry. */
export function mergeMessage(current: MessageSource, old: MessageSource | undefined): MessageSource {
  const api = current.name.replace(/(Request|Response)$/, "");
  if (old === undefined || WITHDRAWN_PREVIEWS.includes(api)) return current;
  return {
    ...current,
    validVersions: `${parseVersions(old.validVersions)[0]}-${parseVersions(current.validVersions)[1]}`,
    fields: mergeFields(current.name, current.fields, old.fields),
  };
}
