import type { ClusterImage } from "@millrace/metadata";
import {
  errorMessage,
  type Host,
  OperatingFault,
  Semaphore,
  type Settings,
  settingsForListener,
} from "@millrace/runtime";
import type { TokenCheck } from "../sasl/bearer-tokens.ts";
import { jaasOptions } from "../sasl/jaas.ts";
import {
  type Authentication,
  MAX_TOKEN_BYTES,
  type Mechanism,
  refused,
  type SaslServer,
} from "../sasl/mechanism.ts";
import { oauthBearer } from "../sasl/oauthbearer.ts";
import { type PasswordCheck, passwordCheck } from "../sasl/passwords.ts";
import { plain } from "../sasl/plain.ts";
import { createSaslServer } from "../sasl/sasl-server.ts";
import { scram } from "../sasl/scram.ts";
import { SCRAM_SHA_256, SCRAM_SHA_512, type ScramMechanism } from "../scram/credential.ts";
import { configuredUsers, Users } from "../scram/users.ts";
import { TokenKeys } from "../tokens/token-keys.ts";
import { TokenLogins } from "../tokens/token-logins.ts";

/** How one listener finds out who is calling. */
export interface Authenticator {
  /** For the reply to SaslHandshake. */
  readonly mechanisms: readonly string[];
  /** For WWW-Authenticate: Basic comes with PLAIN or SCRAM, and Bearer with OAUTHBEARER. */
  readonly schemes: readonly string[];
  /** Undefined if the mechanism is not enabled. */
  startSasl(mechanism: string): SaslServer | undefined;
  /** Checks the Authorization header of HTTP or gRPC. It never rejects. */
  checkHeader(header: string | undefined): Promise<Authentication>;
}

export interface AuthenticatorOptions {
  readonly host: Pick<Host, "clock" | "random"> & Partial<Pick<Host, "logger">>;
  readonly settings: Settings;
  readonly image: ClusterImage | (() => ClusterImage);
  /** Its name in settings of the form listener.name.LISTENER.NAME. */
  readonly listener: string;
}

/** Logins share Node's four background threads with the disk, so they may take only half of them. */
const MAX_RUNNING_LOGINS = 2;
const MAX_WAITING_LOGINS = 1000;

export const loginSemaphore = (): Semaphore => new Semaphore(MAX_RUNNING_LOGINS, MAX_WAITING_LOGINS);

interface EnabledMechanism {
  readonly mechanism: Mechanism;
  readonly checkPassword?: PasswordCheck;
  readonly checkToken?: TokenCheck;
}

async function enable(
  name: string,
  options: AuthenticatorOptions,
  logins: Semaphore,
): Promise<EnabledMechanism> {
  const {
    host: { clock, random, logger },
    image,
  } = options;
  const settings = settingsForListener(options.settings, options.listener, name);
  if (name === "GSSAPI")
    return { mechanism: (await import("../kerberos/gssapi.ts")).gssapi(settings, logins) };
  if (name === "OAUTHBEARER") {
    const checkToken = await (await import("../sasl/bearer-tokens.ts")).tokenCheck(settings, clock, logger);
    return { mechanism: oauthBearer(checkToken), checkToken };
  }
  const hash: ScramMechanism = name === SCRAM_SHA_512.name ? SCRAM_SHA_512 : SCRAM_SHA_256;
  const configured = await configuredUsers(jaasOptions(settings), hash, random);
  const currentImage = typeof image === "function" ? image : (): ClusterImage => image;
  const prefersConfigured = name === "PLAIN" && settings["kafka.defaults.enable"];
  const users = new Users(hash, currentImage, configured, random, prefersConfigured);
  const keys = TokenKeys.of(settings);
  const tokens = keys && new TokenLogins({ mechanism: hash, keys, image: currentImage, clock, logins });
  const checkPassword = passwordCheck(users, logins, random.bytes(32));
  return { mechanism: name === "PLAIN" ? plain(checkPassword) : scram(users, random, tokens), checkPassword };
}

async function checkBasic(encoded: string, check: PasswordCheck): Promise<Authentication> {
  const [, user, password] = /^([^:]+):(.+)$/s.exec(Buffer.from(encoded, "base64").toString()) ?? [];
  if (user === undefined || password === undefined)
    return refused("Basic credentials are a user name, a colon and a password.");
  return check(user, password).catch((error) =>
    refused("the credentials could not be checked.", errorMessage(error)),
  );
}

/** Throws an OperatingFault if an enabled mechanism lacks what it needs. */
export async function createAuthenticator(options: AuthenticatorOptions): Promise<Authenticator> {
  const mechanisms = [
    ...new Set(settingsForListener(options.settings, options.listener)["sasl.enabled.mechanisms"]),
  ];
  if (mechanisms.length === 0) {
    throw new OperatingFault(
      `sasl.enabled.mechanisms: the listener ${options.listener} uses SASL, and has no mechanism. List one.`,
    );
  }
  const logins = loginSemaphore();
  const enabled = new Map<string, EnabledMechanism>();
  for (const name of mechanisms) enabled.set(name, await enable(name, options, logins));
  const checkPassword =
    enabled.get("PLAIN")?.checkPassword ??
    [...enabled.values()].find((entry) => entry.checkPassword)?.checkPassword;
  const checkToken = enabled.get("OAUTHBEARER")?.checkToken;
  const schemes = [...(checkPassword ? ["Basic"] : []), ...(checkToken ? ["Bearer"] : [])];

  return {
    mechanisms,
    schemes,
    startSasl(name) {
      const entry = enabled.get(name);
      return entry && createSaslServer(entry.mechanism);
    },
    async checkHeader(header = "") {
      const [, scheme, credentials = ""] =
        (header.length <= MAX_TOKEN_BYTES && /^(\w+) +(\S+)$/.exec(header)) || [];
      if (checkPassword && scheme?.toLowerCase() === "basic") return checkBasic(credentials, checkPassword);
      if (checkToken && scheme?.toLowerCase() === "bearer") return checkToken(credentials);
      return refused(`send an Authorization header with ${schemes.join(" or ") || "enabled"} credentials.`);
    },
  };
}
