import {
  type FeatureLevels,
  featuresEpochOf,
  newestAdvertisedVersion,
  SUPPORTED_FEATURES,
} from "@millrace/metadata";
import { type ApiHandler, type ApiVersion, ApiVersions, ErrorCode } from "@millrace/protocol";
import { defineApi, type RequestContext } from "./request-context.ts";

const SOFTWARE_VERSION = 3;
/** Clients from before this version fail on a supported feature whose lowest level is 0. */
const LEVEL_ZERO_VERSION = 4;

type Handlers = readonly ApiHandler<RequestContext>[];

function isSoftwareName(text: string): boolean {
  return /^[a-zA-Z0-9.-]+$/.test(text) && !/^[.-]|[.-]$/.test(text);
}

/** What is served, less what some other service of the cluster could not handle yet. */
export function advertisedVersions(handlers: Handlers, finalized: FeatureLevels): ApiVersion[] {
  return handlers.flatMap(({ api, versions: [minVersion, newest] }) => {
    const maxVersion = Math.min(newest, newestAdvertisedVersion(api.name, finalized));
    return maxVersion < minVersion ? [] : { apiKey: api.key, minVersion, maxVersion };
  });
}

/** The list includes this API itself, so it is asked for when a request comes. */
export function apiVersions(served: () => Handlers): ApiHandler<RequestContext> {
  const options = { versions: ApiVersions.versions, access: "open" } as const;
  return defineApi(ApiVersions, options, (request, { broker }, version) => {
    const isNamed =
      isSoftwareName(request.clientSoftwareName) && isSoftwareName(request.clientSoftwareVersion);
    if (version >= SOFTWARE_VERSION && !isNamed) return { errorCode: ErrorCode.INVALID_REQUEST };
    if ((request.clusterId === null) !== (request.nodeId === -1))
      return { errorCode: ErrorCode.INVALID_REQUEST };
    // The client meant to reach another broker, so its metadata is out of date (KIP-1242).
    if (
      request.clusterId !== null &&
      (request.clusterId !== broker.image.clusterId || request.nodeId !== broker.id)
    )
      return { errorCode: ErrorCode.REBOOTSTRAP_REQUIRED };
    const { finalized } = broker.image.features;
    const supported = version < LEVEL_ZERO_VERSION ? [] : Object.entries(SUPPORTED_FEATURES);
    return {
      apiKeys: advertisedVersions(served(), finalized),
      supportedFeatures: supported.map(([name, maxVersion]) => ({ name, minVersion: 0, maxVersion })),
      finalizedFeaturesEpoch: featuresEpochOf(finalized),
      finalizedFeatures: Object.entries(finalized)
        .filter(([, level]) => level > 0)
        .map(([name, level]) => ({
          name,
          minVersionLevel: level,
          maxVersionLevel: level,
        })),
    };
  });
}
