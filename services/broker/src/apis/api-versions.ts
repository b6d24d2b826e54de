import { type ApiHandler, type ApiVersion, ApiVersions, ErrorCode } from "@millrace/protocol";
import { defineApi, type RequestContext } from "./request-context.ts";

const SOFTWARE_VERSION = 3;

function isSoftwareName(text: string): boolean {
  return /^[a-zA-Z0-9.-]+$/.test(text) && !/^[.-]|[.-]$/.test(text);
}

/** The list includes this API itself, so it is asked for when a request comes. */
export function apiVersions(served: () => readonly ApiVersion[]): ApiHandler<RequestContext> {
  return defineApi(ApiVersions, { versions: [0, 4], access: "open" }, (request, _context, version) => {
    const isNamed =
      isSoftwareName(request.clientSoftwareName) && isSoftwareName(request.clientSoftwareVersion);
    return version < SOFTWARE_VERSION || isNamed
      ? { apiKeys: served() }
      : { errorCode: ErrorCode.INVALID_REQUEST };
  });
}
