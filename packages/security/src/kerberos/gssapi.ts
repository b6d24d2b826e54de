import type { Semaphore } from "@millrace/runtime";
import { errorMessage, OperatingFault, type Settings } from "@millrace/runtime";
import { jaasOptions } from "../sasl/jaas.ts";
import {
  authenticated,
  type Mechanism,
  NO_REPLY,
  OTHER_IDENTITY,
  refused,
  type SaslExchange,
} from "../sasl/mechanism.ts";
import { GssError, GssLibrary, type Handle } from "./gss-library.ts";
import { localNames } from "./local-names.ts";

const MAX_ROUNDS = 4;
const NO_SECURITY_LAYER = 1;
/** The layers that we offer, and three bytes for the size of their buffer. */
const OFFER = Buffer.from([NO_SECURITY_LAYER, 0, 0, 0]);

function openLibrary(keytab: string, principal: string): GssLibrary {
  try {
    const gss = new GssLibrary();
    gss.release([null], gss.acquire(keytab, principal));
    return gss;
  } catch (cause) {
    const advice =
      cause instanceof GssError
        ? "Check keyTab and principal"
        : "Install MIT Kerberos (libgssapi-krb5-2 on Debian)";
    throw new OperatingFault(`sasl.jaas.config: GSSAPI cannot start: ${errorMessage(cause)}. ${advice}.`, {
      cause,
    });
  }
}

/** RFC 4752, for authentication alone: as in Kafka, privacy comes from TLS. */
export function gssapi(settings: Settings, logins: Semaphore): Mechanism {
  const options = jaasOptions(settings);
  const [keytab, ownPrincipal = ""] = [options.get("keyTab"), options.get("principal")];
  const realm = ownPrincipal.split("@")[1];
  if (!keytab || !realm) {
    throw new OperatingFault(
      'sasl.jaas.config: GSSAPI needs keyTab="FILE" and principal="kafka/HOST@REALM". Give them, or take GSSAPI out of sasl.enabled.mechanisms.',
    );
  }
  const userOf = localNames(settings["sasl.kerberos.principal.to.local.rules"], realm);
  const gss = openLibrary(keytab, ownPrincipal);

  async function* confirm(context: Handle, principal: string): SaslExchange {
    const choice = gss.unwrap(context, yield gss.wrap(context, OFFER));
    if (choice.length < OFFER.length || choice[0] !== NO_SECURITY_LAYER)
      return refused("GSSAPI security layers are not supported.");
    const user = userOf(principal);
    if (user === undefined) return refused(`no rule gives ${principal} a user's name.`);
    const actAs = choice.toString("utf8", OFFER.length);
    return ["", principal, user].includes(actAs)
      ? { ...authenticated(user), reply: NO_REPLY }
      : OTHER_IDENTITY;
  }

  async function* establish(context: Handle, credential: Handle, firstToken: Buffer): SaslExchange {
    let token = firstToken;
    for (let round = 0; round < MAX_ROUNDS && token.length > 0; round++) {
      const { reply, principal } = await logins.run(() => gss.accept(context, credential, token));
      if (principal === undefined || reply.length > 0) token = yield reply;
      if (principal !== undefined) return yield* confirm(context, principal);
    }
    return refused("the tokens hold no Kerberos ticket.");
  }

  return async function* (token) {
    const context: Handle = [null];
    const credential = gss.acquire(keytab, ownPrincipal);
    try {
      return yield* establish(context, credential, token);
    } catch (error) {
      if (error instanceof GssError) return refused("the Kerberos ticket was not accepted.", error.message);
      throw error;
    } finally {
      gss.release(context, credential);
    }
  };
}
