import { javaPattern, replaceAsJava, wholeJavaPattern } from "@millrace/runtime";
import { type NameRule, parseNameRules, withCase } from "../name-rules.ts";

const RULE =
  /(?:DEFAULT|RULE:\[(\d+):([^\]]*)\](?:\(([^)]*)\))?(?:s\/([^/]*)\/([^/]*)\/(g)?)?\/?([LU])?)\s*(?:,\s*|$)/gy;

/** The realm, and then the components. Names with escapes match no rule. */
function partsOf(principal: string): string[] {
  const [, components, realm = ""] = /^([^@\\]+)@([^@\\]+)$/.exec(principal) ?? [];
  return components === undefined ? [] : [realm, ...components.split("/")];
}

/** Kafka's auth_to_local rules. DEFAULT takes the first component of a principal in the broker's own realm. */
export function localNames(text: string, ownRealm: string): NameRule {
  return parseNameRules(
    "sasl.kerberos.principal.to.local.rules",
    text,
    RULE,
    ([, count, format, filter, from, to = "", flags, letterCase]) => {
      const required = filter === undefined ? undefined : wholeJavaPattern(filter);
      const replaced = from === undefined ? undefined : javaPattern(from, flags);
      return (principal) => {
        const parts = partsOf(principal);
        if (format === undefined) return parts[0] === ownRealm ? parts[1] : undefined;
        if (parts.length - 1 !== Number(count)) return undefined;
        const base = format.replace(/\$(\d+)/g, (_, index) => parts[Number(index)] ?? "");
        if (required?.test(base) === false) return undefined;
        const user = replaced === undefined ? base : replaceAsJava(base, replaced, to);
        return /[/@]/.test(user) ? "" : withCase(user, letterCase);
      };
    },
  );
}
