import {
  type FileDescriptorProto,
  file_google_protobuf_any,
  file_google_protobuf_api,
  file_google_protobuf_cpp_features,
  file_google_protobuf_descriptor,
  file_google_protobuf_duration,
  file_google_protobuf_empty,
  file_google_protobuf_field_mask,
  file_google_protobuf_go_features,
  file_google_protobuf_java_features,
  file_google_protobuf_source_context,
  file_google_protobuf_struct,
  file_google_protobuf_timestamp,
  file_google_protobuf_type,
  file_google_protobuf_wrappers,
} from "@bufbuild/protobuf/wkt";

/** Protobuf's well-known types. */
export const WELL_KNOWN_FILES: ReadonlyMap<string, FileDescriptorProto> = new Map(
  [
    file_google_protobuf_any,
    file_google_protobuf_api,
    file_google_protobuf_cpp_features,
    file_google_protobuf_descriptor,
    file_google_protobuf_duration,
    file_google_protobuf_empty,
    file_google_protobuf_field_mask,
    file_google_protobuf_go_features,
    file_google_protobuf_java_features,
    file_google_protobuf_source_context,
    file_google_protobuf_struct,
    file_google_protobuf_timestamp,
    file_google_protobuf_type,
    file_google_protobuf_wrappers,
  ].map(({ proto }) => [proto.name, proto]),
);

const members = (items: string, first: number): string =>
  items
    .split(", ")
    .map((item, index) => `${item} = ${index + first};`)
    .join(" ");
const message = (name: string, fields: string): string => `message ${name} { ${members(fields, 1)} }`;
const enumOf = (name: string, values: string): string => `enum ${name} { ${members(values, 0)} }`;
const using = (file: string): string => `import "google/protobuf/${file}.proto";`;
const meta = (options: string, field: string): string =>
  `extend google.protobuf.${options}Options { Meta ${field}_meta = 1088; }`;

const GOOGLE_TYPES = {
  calendar_period: enumOf(
    "CalendarPeriod",
    "CALENDAR_PERIOD_UNSPECIFIED, DAY, WEEK, FORTNIGHT, MONTH, QUARTER, HALF, YEAR",
  ),
  color:
    using("wrappers") +
    message("Color", "float red, float green, float blue, google.protobuf.FloatValue alpha"),
  date: message("Date", "int32 year, int32 month, int32 day"),
  datetime: `${using("duration")}
    message DateTime {
      ${members("int32 year, int32 month, int32 day, int32 hours, int32 minutes, int32 seconds, int32 nanos", 1)}
      oneof time_offset { google.protobuf.Duration utc_offset = 8; TimeZone time_zone = 9; }
    }
    ${message("TimeZone", "string id, string version")}`,
  dayofweek: enumOf(
    "DayOfWeek",
    "DAY_OF_WEEK_UNSPECIFIED, MONDAY, TUESDAY, WEDNESDAY, THURSDAY, FRIDAY, SATURDAY, SUNDAY",
  ),
  decimal: message("Decimal", "string value"),
  expr: message("Expr", "string expression, string title, string description, string location"),
  fraction: message("Fraction", "int64 numerator, int64 denominator"),
  interval:
    using("timestamp") +
    message("Interval", "google.protobuf.Timestamp start_time, google.protobuf.Timestamp end_time"),
  latlng: message("LatLng", "double latitude, double longitude"),
  localized_text: message("LocalizedText", "string text, string language_code"),
  money: message("Money", "string currency_code, int64 units, int32 nanos"),
  month: enumOf(
    "Month",
    "MONTH_UNSPECIFIED, JANUARY, FEBRUARY, MARCH, APRIL, MAY, JUNE, JULY, AUGUST, SEPTEMBER, OCTOBER, NOVEMBER, DECEMBER",
  ),
  phone_number: `message PhoneNumber {
      ${message("ShortCode", "string region_code, string number")}
      oneof kind { string e164_number = 1; ShortCode short_code = 2; }
      string extension = 3;
    }`,
  postal_address: message(
    "PostalAddress",
    "int32 revision, string region_code, string language_code, string postal_code, string sorting_code, string administrative_area, string locality, string sublocality, repeated string address_lines, repeated string recipients, string organization",
  ),
  quaternion: message("Quaternion", "double x, double y, double z, double w"),
  timeofday: message("TimeOfDay", "int32 hours, int32 minutes, int32 seconds, int32 nanos"),
};

const DECIMAL = `package confluent.type; ${message("Decimal", "bytes value, uint32 precision, int32 scale")}`;

const META = `package confluent; ${using("descriptor")}
  message Meta { string doc = 1; map<string, string> params = 2; repeated string tags = 3; }
  ${meta("File", "file")} ${meta("Message", "message")} ${meta("Field", "field")}
  ${meta("Enum", "enum")} ${meta("EnumValue", "enum_value")}`;

/** The other files that stock clients import without registering them, as .proto text. */
export const BUILT_IN_TEXTS: ReadonlyMap<string, string> = new Map(
  [
    ...Object.entries(GOOGLE_TYPES).map(([name, body]) => [
      `google/type/${name}`,
      `package google.type; ${body}`,
    ]),
    ["confluent/meta", META],
    ["confluent/type/decimal", DECIMAL],
    // The Python client has it under this path.
    ["confluent/types/decimal", DECIMAL],
  ].map(([path, body]) => [`${path}.proto`, `syntax = "proto3"; ${body}`]),
);
