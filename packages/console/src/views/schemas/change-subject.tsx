import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { call } from "../../api/call.ts";
import { Dialog } from "../../components/dialog.tsx";
import { type Option, Select } from "../../components/fields.tsx";
import type { SchemaConfig } from "../../generated/api.ts";
import { href, navigate } from "../../state/route.ts";
import { LEVELS, levelLabel } from "./words.ts";

/** An empty subject is the whole registry. */
export function ChangeCompatibility({ subject, config }: { subject: string; config: SchemaConfig }): VNode {
  const [level, setLevel] = useState(config.hasOwnCompatibility || !subject ? config.compatibility : "");
  const levels = [...LEVELS.keys()].map((each): Option<string> => [each, levelLabel(each)]);
  async function save(): Promise<string> {
    const saved = await call("AlterSchemaConfig", { subject, compatibility: level });
    const label = levelLabel(saved.config?.compatibility ?? "").toLowerCase();
    return `The compatibility of ${subject || "the registry"} is now ${label}.`;
  }
  return (
    <Dialog
      title={subject ? `Compatibility of ${subject}` : "Default compatibility"}
      verb="Save"
      action={save}
    >
      <Select
        label="Level"
        hint={LEVELS.get(level)}
        value={level}
        options={subject ? [["", "The registry's default"], ...levels] : levels}
        onChange={setLevel}
      />
      <p>
        It applies to the versions that are registered from now on
        {subject ? "" : ", in every subject that has no level of its own"}.
      </p>
    </Dialog>
  );
}

/** With `isLast`, nothing is left of the subject afterwards. */
export function DeleteSubject({
  subject,
  version,
  isLast,
}: {
  subject: string;
  version?: number;
  isLast: boolean;
}): VNode {
  const what = version === undefined ? subject : `version ${version} of ${subject}`;
  async function remove(): Promise<string> {
    await call("DeleteSubject", { subject, version });
    navigate(isLast ? href("schemas") : href("schemas", subject));
    return `Deleted ${what}.`;
  }
  return (
    <Dialog
      title={`Delete ${what}?`}
      verb="Delete"
      isDestructive
      confirmation={version === undefined ? subject : undefined}
      action={remove}
    >
      <p>
        This is a soft delete. Records that have been written can still be decoded, but producers no longer
        find {version === undefined ? "the subject" : "this version"}, and new versions are not checked
        against it.
      </p>
    </Dialog>
  );
}
