/** Confluent's numbers. The first three digits of each are its HTTP status. */
const RegistryErrorCode = {
  SUBJECT_NOT_FOUND: 40401,
  VERSION_NOT_FOUND: 40402,
  SCHEMA_NOT_FOUND: 40403,
  SUBJECT_SOFT_DELETED: 40404,
  SUBJECT_NOT_SOFT_DELETED: 40405,
  VERSION_SOFT_DELETED: 40406,
  VERSION_NOT_SOFT_DELETED: 40407,
  NO_SUBJECT_CONFIG: 40408,
  NO_SUBJECT_MODE: 40409,
  INCOMPATIBLE_SCHEMA: 40901,
  INVALID_SCHEMA: 42201,
  INVALID_LEVEL: 42203,
  INVALID_MODE: 42204,
  NOT_PERMITTED: 42205,
  REFERENCE_EXISTS: 42206,
  INVALID_SUBJECT: 42208,
  SCHEMA_TOO_LARGE: 42209,
} as const;

/** A request that the registry's rules refuse. */
export class RegistryError extends Error {
  override readonly name = "RegistryError";
  readonly errorCode: number;

  constructor(kind: keyof typeof RegistryErrorCode, message: string) {
    super(message);
    this.errorCode = RegistryErrorCode[kind];
  }
}
