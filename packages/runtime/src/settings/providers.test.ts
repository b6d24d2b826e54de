// biome-ignore-all lint/suspicious/noTemplateCurlyInString: these are Kafka's placeholders.
import { mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { loadSettings } from "./resolve.ts";

const folder = mkdtempSync(join(tmpdir(), "millrace-providers-"));
afterAll(() => rmSync(folder, { recursive: true }));
const [secrets, mounted] = [join(folder, "secrets"), join(folder, "mounted")];
mkdirSync(mounted);
writeFileSync(secrets, "password=hunter2\nport=9093\nodd=$& ${env:HOME}\n");
writeFileSync(join(mounted, "password"), "sesame\n");

const PROVIDERS = `
config.providers=file,dir,env
config.providers.file.class=org.apache.kafka.common.config.provider.FileConfigProvider
config.providers.dir.class=org.apache.kafka.common.config.provider.DirectoryConfigProvider
config.providers.env.class=org.apache.kafka.common.config.provider.EnvVarConfigProvider
`;
const inFile = (key, path = secrets) => `\${file:${path}:${key}}`;
const inFolder = (key, path = mounted) => `\${dir:${path}:${key}}`;

function load(text, rest = {}) {
  const file = join(folder, "server.properties");
  writeFileSync(file, text);
  return loadSettings({ file, environment: { PIN: "1234" }, ...rest });
}
const password = (value, more = "") =>
  load(`${PROVIDERS}${more}\nssl.keystore.password=${value}`).settings["ssl.keystore.password"];

test("a value comes from a file, a folder or a variable, with no warning", () => {
  expect([inFile("password"), inFolder("password"), "${env:PIN}"].map((one) => password(one))).toEqual([
    "hunter2",
    "sesame",
    "1234",
  ]);
  expect(load(PROVIDERS).warnings).toEqual([]);
});

test("placeholders may be parts of a value of any type, in any source", () => {
  const { settings } = load(`${PROVIDERS}listeners=A://:${inFile("port")},B://:\${env:PIN}`, {
    environment: { PIN: "1234", MILLRACE_RPC_PORT: "${env:PIN}" },
    flags: [`listener.name.a.plain.sasl.jaas.config=M required user_a="${inFile("password")}";`],
  });
  expect(settings).toMatchObject({ listeners: ["A://:9093", "B://:1234"], "rpc.port": 1234 });
  expect(settings.given.get("listener.name.a.plain.sasl.jaas.config")).toBe('M required user_a="hunter2";');
});

test("providers may be declared by variables or flags, and the usual names need no class", () => {
  const environment = { MILLRACE_CONFIG_PROVIDERS: "env,f", PIN: "7" };
  const flags = ["config.providers.f.class=org.apache.kafka.common.config.provider.FileConfigProvider"];
  const { settings } = load(`rpc.port=\${env:PIN}\nhealth.port=\${f:${secrets}:port}`, {
    environment,
    flags,
  });
  expect(settings).toMatchObject({ "rpc.port": 7, "health.port": 9093 });
});

test("what a provider gives is taken as it is, and so is text that is no placeholder", () => {
  expect(password(inFile("odd"))).toBe("$& ${env:HOME}");
  expect(password("a${b}c:${")).toBe("a${b}c:${");
});

test.each([
  [inFile("nothing"), /has no key "nothing"/],
  [inFile("password", join(folder, "none")), /there is no such file/],
  [inFolder("none"), /there is no such file/],
  [inFolder("../secrets"), /not the name of a file in/],
  ["${file:password}", /needs a path/],
  ["${env:UNSET}", /UNSET is not set/],
  ["${env:constructor}", /constructor is not set/],
  ["${env:/path:PIN}", /takes no path/],
  ["${vault:a:b}", /config.providers does not list/],
])("%s stops the start", (value, message) => {
  expect(() => password(value)).toThrow(message);
  expect(() => password(value)).toThrow(/server.properties:\d+: ssl.keystore.password: /);
});

test("a provider that is not declared, or is a Java plug-in, is refused with a remedy", () => {
  expect(() => load(`ssl.key.password=${inFile("password")}`)).toThrow("Add file to config.providers");
  const plugIn = "config.providers=v\nconfig.providers.v.class=com.example.Vault\n";
  expect(() => load(`${plugIn}ssl.key.password=\${v:a:b}`)).toThrow(/config.providers.v.class must be/);
});

test("an error repeats neither a provided value nor a password that looks like a placeholder", () => {
  expect(() => load(`${PROVIDERS}rpc.port=${inFile("password")}`)).toThrow(/^(?!.*hunter2).*rpc.port.*65535/);
  expect(() => password("x${hun:ter}")).toThrow(/^(?!.*(hun|ter\b)).*config.providers/);
});

test("a placeholder that is overridden, or in a setting that is ignored, is not looked up", () => {
  const { settings } = load("rpc.port=${a:b}\nconfluent.license=${a:b}", { flags: ["rpc.port=1"] });
  expect(settings["rpc.port"]).toBe(1);
});

test("allowed.paths confines a provider, whatever the path's spelling or links", () => {
  const only = (name, path) => `config.providers.${name}.param.allowed.paths=${path}`;
  symlinkSync(secrets, join(mounted, "link"));
  expect(password(inFile("password"), only("file", `${mounted}, ${secrets}`))).toBe("hunter2");
  expect(password(inFolder("password"), only("dir", folder))).toBe("sesame");
  for (const path of [secrets, `${mounted}/../secrets`, join(mounted, "link")])
    expect(() => password(inFile("password", path), only("file", mounted))).toThrow(/is outside/);
  expect(() => password(inFolder("link"), only("dir", mounted))).toThrow(/is outside/);
  expect(() => password(inFile("password"), only("file", "secrets"))).toThrow(/absolute/);
});

test("allowlist.pattern confines the variables, by their whole names", () => {
  const only = (pattern) => `config.providers.env.param.allowlist.pattern=${pattern}`;
  expect(password("${env:PIN}", only("P.*"))).toBe("1234");
  expect(() => password("${env:PIN}", only("PI"))).toThrow(/does not match/);
  expect(() => password("${env:PIN}", only("("))).toThrow(/not a valid pattern/);
});

test("a misspelt parameter gets a warning, since it would confine nothing", () => {
  const { warnings } = load(`${PROVIDERS}config.providers.file.param.allowed.path=/etc`);
  expect(warnings).toEqual([expect.stringContaining("config.providers.file.param.allowed.path")]);
});

test.each([
  ["a byte-order mark and CRLF", (text) => Buffer.from(`\ufeff${text}\r\n`)],
  ["UTF-16", (text) => Buffer.from(`\ufeff${text}\r\n`, "utf16le")],
  ["UTF-16 with no mark", (text) => Buffer.from(text, "utf16le")],
  ["DOS's end of file", (text) => Buffer.from(`${text}\r\n\x1a`)],
])("secrets saved with %s read the same", (_, encode) => {
  writeFileSync(join(mounted, "saved"), encode("password=sésame"));
  expect(password(inFile("password", join(mounted, "saved")))).toBe("sésame");
  expect(password(`<${inFolder("saved")}>`)).toBe("<password=sésame>");
});

test("a secret in a legacy code page is refused, not guessed", () => {
  writeFileSync(join(mounted, "legacy"), Buffer.from("password=sésame", "latin1"));
  expect(() => password(inFile("password", join(mounted, "legacy")))).toThrow(/not UTF-8/);
  expect(() => password(inFolder("legacy"))).toThrow(/not UTF-8/);
});
