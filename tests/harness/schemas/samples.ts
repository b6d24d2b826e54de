/** Schemas that use the parts of each format that the random ones leave out, each with a record in plain JSON. */
export const SAMPLES = {
  AVRO: {
    text: `{
  "type": "record", "name": "Order", "namespace": "shop", "doc": "An order", "connect.name": "shop.Order",
  "fields": [
    {"name": "id", "type": "long", "order": "descending"},
    {"name": "total", "type": {"type": "bytes", "logicalType": "decimal", "precision": 30, "scale": 4}},
    {"name": "tax", "type": {"type": "fixed", "name": "Tax", "size": 8, "logicalType": "decimal", "precision": 18, "scale": 2}},
    {"name": "note", "type": ["null", "string"], "default": null, "aliases": ["comment"]},
    {"name": "state", "type": {"type": "enum", "name": "State", "symbols": ["NEW", "PAID"], "default": "NEW"}},
    {"name": "parts", "type": {"type": "array", "items": "Order"}, "default": []},
    {"name": "extra", "type": {"type": "map", "values": ["float", "bytes", "State"]}, "default": {}}
  ]
}
`,
    record: `{"id":9007199254740993,"total":12345678901234567890.5000,"tax":-0.05,"note":"é","state":"PAID","parts":[],"extra":{"a":{"float":0.1},"b":{"bytes":"\\u0000ÿ"}}}`,
  },
  PROTOBUF: {
    text: `syntax = "proto3";
package shop.v1;

import "google/protobuf/any.proto";
import "google/protobuf/descriptor.proto";
import "google/protobuf/struct.proto";
import public "google/protobuf/timestamp.proto";
import "google/protobuf/wrappers.proto";

option java_package = "com.example" ".shop";
option optimize_for = CODE_SIZE;

// An order.
message Order {
  reserved 15, 20 to 30;
  reserved "old";
  option deprecated = true;
  uint64 order_id = 1 [json_name = "id", (rule) = { min: -1, tags: ["a", "b"] }];
  optional float weight = 0x2;
  repeated sint32 sizes = 3 [packed = false, (rule).min = 2];
  oneof payment { string card = 4; bytes token = 5; }
  /* Nested types */
  message Line { State state = 1; }
  enum State { option allow_alias = true; NEW = 0; FRESH = 0; LOST = -1 [deprecated = true]; reserved 5 to max; }
  map<int64, Line> lines = 6;
  google.protobuf.Timestamp at = 7;
  google.protobuf.Any detail = 8;
  google.protobuf.Struct extra = 9;
  google.protobuf.Int64Value count = 10;
}

message Rule { int32 min = 1; repeated string tags = 2; }
extend google.protobuf.FieldOptions { Rule rule = 50000; }
service Orders { rpc Watch (Order) returns (stream Order.Line) { option idempotency_level = NO_SIDE_EFFECTS; } }
`,
    record: `{"order_id":"18446744073709551615","weight":0.1,"sizes":[-1,2],"token":"AP8=","lines":{"-9007199254740993":{"state":"LOST"}},"at":"2026-01-02T03:04:05.000000006Z","detail":{"min":1,"tags":[],"@type":"type.googleapis.com/shop.v1.Rule"},"extra":{"a":[null,1.5]},"count":"9007199254740993"}`,
  },
  JSON: {
    text: `{
  "$schema": "https://json-schema.org/draft/2020-12/schema",
  "$id": "https://example.com/order.json",
  "title": "Order",
  "type": "object",
  "properties": {
    "id": {"type": "integer", "maximum": 9223372036854775807},
    "total": {"$ref": "#/$defs/money"},
    "code": {"$ref": "#code"},
    "parts": {"type": "array", "items": {"$ref": "order.json"}, "uniqueItems": true}
  },
  "required": ["id"],
  "unevaluatedProperties": false,
  "$defs": {
    "money": {"type": "number", "multipleOf": 0.01},
    "code": {"$anchor": "code", "oneOf": [{"type": "null"}, {"type": "string", "pattern": "^[A-Z]{2}-\\\\d+$"}]}
  }
}
`,
    record: `{"id":9223372036854775807,"total":12345678901234567890.10,"code":"AB-1","parts":[{"id":1}]}`,
  },
} as const;
