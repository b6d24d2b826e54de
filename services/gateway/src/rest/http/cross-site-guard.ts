import type { IncomingHttpHeaders } from "node:http";
import { isIP } from "node:net";
import type { Settings } from "@millrace/runtime";
import { RestError } from "./errors.ts";

const HOST = /^(?:\[([\da-f:.]+)\]|([\w.-]+?)\.?)(?::\d{1,5})?$/;

/** Keeps other sites from using a user's browser to reach the gateway. */
export class CrossSiteGuard {
  readonly #hosts: ReadonlySet<string | undefined>;
  readonly #origins: ReadonlySet<string>;

  constructor(settings: Settings) {
    const own = [
      settings["gateway.host"],
      settings["gateway.advertised.host"],
      settings["rpc.advertised.host"],
    ];
    this.#hosts = new Set(
      ["localhost", ...own, ...settings["gateway.allowed.hosts"]].flatMap(
        (name) => name?.toLowerCase() ?? [],
      ),
    );
    this.#origins = new Set(settings["gateway.allowed.origins"].map((origin) => origin.toLowerCase()));
  }

  /** A rebinding attack needs a name that the attacker owns, so an IP address is always safe. */
  checkHost({ host = "" }: IncomingHttpHeaders): void {
    const [, address, name = address] = HOST.exec(host.toLowerCase()) ?? [];
    if (isIP(name ?? "") !== 0 || this.#hosts.has(name)) return;
    const message = "Host: the gateway is not known by that name. Add it to gateway.allowed.hosts.";
    throw new RestError(403, "PERMISSION_DENIED", message, "Host");
  }

  /** Gives the origin of another site that is allowed, which its browser must be told. */
  checkOrigin({
    origin,
    host = "",
    "sec-fetch-site": site = "none",
  }: IncomingHttpHeaders): string | undefined {
    if (origin !== undefined && this.#origins.has(origin.toLowerCase())) return origin;
    const isOwnOrigin =
      origin === undefined || origin.toLowerCase().replace(/^https?:\/\//, "") === host.toLowerCase();
    if (isOwnOrigin && (site === "none" || site === "same-origin")) return undefined;
    throw new RestError(
      403,
      "PERMISSION_DENIED",
      "Origin: pages of other sites may not call the gateway. Add it to gateway.allowed.origins.",
      "Origin",
    );
  }
}
