import { expect, test } from "vitest";
import { localNames } from "./kerberos/local-names.ts";
import { certificateNames } from "./tls/certificate-names.ts";

test.each([
  ["DEFAULT", "alice/host@HOME", "alice"],
  ["DEFAULT", "alice@AWAY", undefined],
  ["RULE:[1:$1@$0](.*@AWAY)s/@.*///L, DEFAULT", "Alice@AWAY", "alice"],
  ["RULE:[2:$1-$2]s/o/0/g/U,DEFAULT", "bob/host@AWAY", "B0B-H0ST"],
  ["RULE:[1:$1]s/\\p{Lower}+/$0\\$/", "bob@AWAY", "bob$"],
  ["RULE:[2:$1],DEFAULT", "bob@HOME", "bob"],
  ["RULE:[1:$1@$0],DEFAULT", "bob@HOME", undefined],
])("Kerberos rules %s turn %s into %s", (rules, principal, user) => {
  expect(localNames(rules, "HOME")(principal)).toBe(user);
});

test.each([
  ["DEFAULT", "CN=Al,OU=x"],
  ["RULE:^CN=(.*?),OU=(.*)$/$1@$2/L, DEFAULT", "al@x"],
  ["RULE:CN=(\\w{1,3}),.*/a\\/$1/", "a/Al"],
  ["RULE:(?i)^cn=(\\p{Alpha}+),.*$/$1/", "Al"],
  ["RULE:^\\QCN=\\E([\\w-.]+)\\,.*$/$0:$1/", "CN=Al,OU=x:Al"],
  ["RULE:CN=Al/partial/", undefined],
])("certificate rules %s give %s", (rules, user) => {
  expect(certificateNames(rules)("CN=Al,OU=x")).toBe(user);
});

test.each(["", "RULE:(/x/", "DEFAULT,nonsense"])("the rules %j stop the start", (rules) => {
  expect(() => certificateNames(rules)).toThrow(/^ssl.principal.mapping.rules: /);
});
