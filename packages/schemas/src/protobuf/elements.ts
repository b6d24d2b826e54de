import type { DescMessage, Message } from "@bufbuild/protobuf";
import {
  type DescriptorProto,
  type EnumDescriptorProto,
  EnumOptionsSchema,
  EnumValueOptionsSchema,
  type FieldDescriptorProto,
  FieldOptionsSchema,
  type FileDescriptorProto,
  FileOptionsSchema,
  MessageOptionsSchema,
  MethodOptionsSchema,
  OneofOptionsSchema,
  ServiceOptionsSchema,
} from "@bufbuild/protobuf/wkt";
import { checkNameLength } from "../model/limits.ts";
import { qualify } from "./text/source.ts";

export interface MessageElement {
  readonly proto: DescriptorProto;
  readonly fullName: string;
  /** Its position among the file's messages, then among those nested in that one, and so on. */
  readonly indexes: readonly number[];
}

export interface Element<Proto> {
  readonly proto: Proto;
  /** The full name of what it is declared in. */
  readonly scope: string;
}

export interface OptionOwner extends Element<{ name: string; options?: Message | undefined }> {
  readonly optionsSchema: DescMessage;
}

/** What a file declares at any depth, as flat lists. */
export interface Elements {
  readonly messages: readonly MessageElement[];
  readonly enums: readonly Element<EnumDescriptorProto>[];
  /** Extensions too. */
  readonly fields: readonly Element<FieldDescriptorProto>[];
  readonly optionOwners: readonly OptionOwner[];
}

function messagesIn(
  protos: readonly DescriptorProto[],
  scope: string,
  above: readonly number[],
): MessageElement[] {
  return protos.flatMap((proto, index) => {
    const message = { proto, fullName: qualify(scope, proto.name), indexes: [...above, index] };
    checkNameLength(message.fullName);
    return [message, ...messagesIn(proto.nestedType, message.fullName, message.indexes)];
  });
}

export function elementsOf(file: FileDescriptorProto): Elements {
  const within = <Proto>(scope: string, protos: readonly Proto[]) =>
    protos.map((proto) => ({ proto, scope }));
  const messages = messagesIn(file.messageType, file.package, []);
  const inMessages = <Proto>(pick: (message: DescriptorProto) => readonly Proto[]) =>
    messages.flatMap(({ proto, fullName }) => within(fullName, pick(proto)));
  const enums = [...within(file.package, file.enumType), ...inMessages(({ enumType }) => enumType)];
  const fields = [
    ...within(file.package, file.extension),
    ...inMessages(({ field, extension }) => [...field, ...extension]),
  ];
  const owners = (optionsSchema: DescMessage, elements: readonly Omit<OptionOwner, "optionsSchema">[]) =>
    elements.map(({ proto, scope }) => ({ proto, scope, optionsSchema }));
  const optionOwners = [
    owners(FileOptionsSchema, within(file.package, [file])),
    owners(
      MessageOptionsSchema,
      inMessages((message) => [message]),
    ),
    owners(
      OneofOptionsSchema,
      inMessages(({ oneofDecl }) => oneofDecl),
    ),
    owners(FieldOptionsSchema, fields),
    owners(EnumOptionsSchema, enums),
    owners(
      EnumValueOptionsSchema,
      enums.flatMap(({ proto, scope }) => within(scope, proto.value)),
    ),
    owners(ServiceOptionsSchema, within(file.package, file.service)),
    owners(
      MethodOptionsSchema,
      file.service.flatMap(({ method }) => within(file.package, method)),
    ),
  ].flat();
  return { messages, enums, fields, optionOwners };
}

/** The full names that a name can mean, from the innermost scope outwards. */
export function* candidatesFor(name: string, scope: string): Generator<string> {
  if (name.startsWith(".")) {
    yield name.slice(1);
    return;
  }
  for (let end = scope.length; end > 0; end = scope.lastIndexOf(".", end - 1))
    yield `${scope.slice(0, end)}.${name}`;
  yield name;
}
