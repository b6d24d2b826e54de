import { ClusterImage } from "@millrace/metadata";
import { parseSettings } from "@millrace/runtime";
import { testHost } from "@millrace/runtime/testing";
import { expect, it } from "vitest";
import { createCallers, Operation, ResourceType } from "../index.ts";
import { changeImage } from "../testing.ts";

it("a service with no authorizer denies clients once every broker has one, and says why", async () => {
  const host = testHost();
  const image = new ClusterImage();
  const callers = await createCallers({ host, settings: parseSettings(), image });
  const may = (principal) =>
    callers
      .of({ principal, clientAddress: "127.0.0.1", clientId: "" })
      .may(Operation.READ, ResourceType.GROUP, "g");
  const broker = (id, defaults) => ({
    role: "broker",
    id,
    epoch: 1,
    rpcAddress: "",
    rack: "",
    endpoints: [],
    defaults,
  });
  const guarded = { "authorizer.class.name": "acl" };

  changeImage(image, { members: [broker(1, guarded), broker(2, {})] });
  expect(may("User:alice")).toBe(true);
  changeImage(image, { members: [broker(2, guarded)] });
  expect([may("User:alice"), may("")]).toEqual([false, true]);
  expect(host.logs.filter(({ level }) => level === "error")).toHaveLength(1);
});
