import { batches } from "./batches.ts";
import { oldSegments } from "./old-segments.ts";
import { requests } from "./requests.ts";
import { sasl } from "./sasl.ts";
import { schemaRecords, schemas } from "./schemas.ts";
import { settings } from "./settings.ts";
import type { Target } from "./target.ts";

export const TARGETS: Readonly<Record<string, Target>> = {
  requests,
  batches,
  sasl,
  settings,
  "old-segments": oldSegments,
  schemas,
  "schema-records": schemaRecords,
};
