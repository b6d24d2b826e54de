import type { ComponentChildren, VNode } from "preact";
import { call } from "../../api/call.ts";
import { Dialog } from "../../components/dialog.tsx";
import { href, navigate } from "../../state/route.ts";

interface Props {
  readonly name: string;
  readonly hasMembers: boolean;
  /** The list that is shown afterwards. */
  readonly list: "groups" | "queues";
  readonly children: ComponentChildren;
}

/** A queue is a share group, so the same call deletes it. */
export function DeleteGroupDialog({ name, hasMembers, list, children }: Props): VNode {
  async function remove(): Promise<string> {
    await call("DeleteGroup", { group: name });
    navigate(href(list));
    return `Deleted ${name}.`;
  }
  return (
    <Dialog title={`Delete ${name}?`} verb="Delete" isDestructive isBlocked={hasMembers} action={remove}>
      {children}
    </Dialog>
  );
}
