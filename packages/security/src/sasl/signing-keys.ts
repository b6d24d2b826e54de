import { type Clock, errorMessage, type Logger, OperatingFault, type Settings } from "@millrace/runtime";
import { createLocalJWKSet, type JWTVerifyGetKey } from "jose";
import { readKeySet } from "./key-set-source.ts";

const URL_SETTING = "sasl.oauthbearer.jwks.endpoint.url";
/** How often a file is read again, and how often tokens with unknown keys can cause a read. */
const REREAD_PAUSE_MS = 5000;

/** The issuer's public keys. The last that could be read stay in use until others can. */
export class SigningKeys {
  readonly #url: URL;
  readonly #settings: Settings;
  readonly #clock: Clock;
  readonly #logger: Logger | undefined;
  #keys: JWTVerifyGetKey | undefined;
  /** Why the last read failed. Undefined if it did not. */
  #fault: string | undefined;
  #failures = 0;
  #nextReadAtMs = 0;
  #nextSearchAtMs = 0;
  #reading: Promise<void> | undefined;

  /** A bad file stops the start. An issuer that is down does not, so that other ways to log in still work. */
  static async open(settings: Settings, clock: Clock, logger?: Logger): Promise<SigningKeys> {
    const given = settings[URL_SETTING];
    if (given === undefined || !URL.canParse(given)) {
      throw new OperatingFault(
        `${URL_SETTING}: OAUTHBEARER needs it. Set it to where the issuer publishes its keys.`,
      );
    }
    const keys = new SigningKeys(new URL(given), settings, clock, logger);
    await keys.#read();
    if (keys.#isFile && keys.#fault !== undefined)
      throw new OperatingFault(`${URL_SETTING}: it must name a JSON Web Key Set (${keys.#fault}).`);
    return keys;
  }

  private constructor(url: URL, settings: Settings, clock: Clock, logger?: Logger) {
    this.#url = url;
    this.#settings = settings;
    this.#clock = clock;
    this.#logger = logger;
  }

  /** Rejects only if no keys have ever been read. */
  async current(): Promise<JWTVerifyGetKey> {
    if (this.#clock.monotonicMs() >= this.#nextReadAtMs) {
      const reading = this.#read();
      // An issuer that has failed may now hang, and must not hold up the logins that the last keys serve.
      if (this.#keys === undefined || this.#fault === undefined || this.#isFile) await reading;
    }
    if (this.#keys === undefined)
      throw new OperatingFault(`${URL_SETTING} gave no key for it: ${this.#fault}`);
    return this.#keys;
  }

  /** For a token that none of the tried keys fits. Gives newer keys, if there are any. */
  async newerThan(tried: JWTVerifyGetKey): Promise<JWTVerifyGetKey | undefined> {
    const nowMs = this.#clock.monotonicMs();
    if (this.#keys === tried && this.#fault === undefined && nowMs >= this.#nextSearchAtMs) {
      this.#nextSearchAtMs = nowMs + REREAD_PAUSE_MS;
      await this.#read();
    }
    await this.#reading;
    return this.#keys === tried ? undefined : this.#keys;
  }

  get #isFile(): boolean {
    return this.#url.protocol === "file:";
  }

  /** Callers share one read. It never rejects. */
  #read(): Promise<void> {
    this.#reading ??= readKeySet(this.#url)
      .then((text) => this.#onKeys(createLocalJWKSet(JSON.parse(text))))
      .catch((error: unknown) => this.#onFailure(errorMessage(error)))
      .finally(() => {
        this.#reading = undefined;
      });
    return this.#reading;
  }

  #onKeys(keys: JWTVerifyGetKey): void {
    if (this.#fault !== undefined) this.#logger?.info(`${URL_SETTING}: the keys can be read again.`);
    const refreshMs = this.#settings["sasl.oauthbearer.jwks.endpoint.refresh.ms"];
    this.#keys = keys;
    this.#fault = undefined;
    this.#failures = 0;
    this.#nextReadAtMs =
      this.#clock.monotonicMs() + (this.#isFile ? Math.min(refreshMs, REREAD_PAUSE_MS) : refreshMs);
  }

  #onFailure(fault: string): void {
    const effect =
      this.#keys === undefined ? "Tokens are refused until they can." : "The last keys stay in use.";
    if (fault !== this.#fault)
      this.#logger?.warn(`${URL_SETTING}: the keys cannot be read: ${fault}. ${effect}`);
    const firstMs = this.#settings["sasl.oauthbearer.jwks.endpoint.retry.backoff.ms"];
    const maxMs = this.#settings["sasl.oauthbearer.jwks.endpoint.retry.backoff.max.ms"];
    this.#nextReadAtMs =
      this.#clock.monotonicMs() + Math.min(firstMs * 2 ** Math.min(this.#failures, 53), maxMs);
    this.#fault = fault;
    this.#failures++;
  }
}
