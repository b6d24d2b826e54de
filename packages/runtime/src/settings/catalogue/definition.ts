import type { Kind } from "./kinds.ts";

export interface SettingOptions {
  /** Other names for the same setting. The main name wins where one source gives both. */
  readonly aliases?: readonly string[];
  /** Its value is never logged, quoted in an error or described. */
  readonly secret?: boolean;
  /** It may also be given as listener.name.LISTENER.NAME, and a SASL setting also per mechanism. */
  readonly perListener?: boolean;
}

export interface SettingDefinition<Value = unknown> extends SettingOptions {
  readonly kind: Kind<Value>;
  readonly defaultValue: Value;
  readonly description: string;
}

export function setting<Value>(
  kind: Kind<Value>,
  defaultValue: NoInfer<Value>,
  description: string,
  options: SettingOptions = {},
): SettingDefinition<Value> {
  return { kind, defaultValue, description, ...options };
}

/** A setting that is undefined unless given. Its description says what happens then. */
export function optional<Value>(
  kind: Kind<Value>,
  description: string,
  options: SettingOptions = {},
): SettingDefinition<Value | undefined> {
  return { kind, defaultValue: undefined, description, ...options };
}
