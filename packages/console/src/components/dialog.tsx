import type { ComponentChildren, VNode } from "preact";
import { useEffect, useLayoutEffect, useRef, useState } from "preact/hooks";
import { isOutcomeUnknown } from "../api/call.ts";
import { useSubmit } from "../state/form.ts";
import { refresh } from "../state/query.ts";
import { Store, useStore } from "../store/store.ts";
import { visible } from "../text/format.ts";
import { Input } from "./fields.tsx";
import { ErrorNotice } from "./states.tsx";

const TOAST_MS = 6000;
const dialog = new Store<VNode | undefined>(undefined);
const toast = new Store({ text: "" });

export const closeDialog = (): void => dialog.set(undefined);

/** Holds the open dialog and the last success message, apart from the views that polling redraws. */
export function Overlays(): VNode {
  const message = useStore(toast);
  useEffect(() => {
    const timer = message.text === "" ? undefined : setTimeout(() => toast.set({ text: "" }), TOAST_MS);
    return () => clearTimeout(timer);
  }, [message]);
  useEffect(
    () => () => {
      closeDialog();
      toast.set({ text: "" });
    },
    [],
  );
  return (
    <>
      {useStore(dialog)}
      <div class="toast" role="status">
        {visible(message.text)}
      </div>
    </>
  );
}

export function DialogButton({
  dialog: content,
  look,
  label,
  children,
}: {
  dialog: VNode;
  look?: string;
  label?: string;
  children: ComponentChildren;
}): VNode {
  return (
    <button
      type="button"
      class={look}
      aria-label={label}
      aria-haspopup="dialog"
      onClick={() => dialog.set(content)}
    >
      {children}
    </button>
  );
}

interface Props {
  title: string;
  /** The label of the button that does it. */
  verb: string;
  /** Makes the change, and says what was done. */
  action(): Promise<string>;
  isDestructive?: boolean;
  isBlocked?: boolean;
  isWide?: boolean;
  /** A name that must be typed first. */
  confirmation?: string;
  children: ComponentChildren;
}

/** Every change to the cluster goes through one of these. */
export function Dialog({
  title,
  verb,
  action,
  isDestructive,
  isBlocked,
  isWide,
  confirmation,
  children,
}: Props): VNode {
  const element = useRef<HTMLDialogElement>(null);
  const [typed, setTyped] = useState("");
  useLayoutEffect(() => element.current?.showModal(), []);
  const close = (): void => element.current?.close();
  const { isBusy, error, onSubmit } = useSubmit(async () => {
    toast.set({ text: await action().finally(refresh) });
    close();
  });
  return (
    <dialog
      ref={element}
      class={isWide ? "wide" : undefined}
      aria-label={title}
      onClose={closeDialog}
      onCancel={(event) => isBusy && event.preventDefault()}
    >
      <form onSubmit={onSubmit}>
        <h2>{visible(title)}</h2>
        <div class="dialog-body">
          {children}
          {confirmation !== undefined && (
            <Input label="Type its name to confirm" value={typed} onChange={setTyped} />
          )}
        </div>
        {error && (
          <ErrorNotice
            error={error}
            caveat={isOutcomeUnknown(error) && "The change may have been made all the same."}
          />
        )}
        <footer>
          <button type="button" disabled={isBusy} onClick={close}>
            Cancel
          </button>
          <button
            type="submit"
            class={isDestructive ? "destructive" : "primary"}
            aria-busy={isBusy}
            disabled={isBlocked || (confirmation ?? typed) !== typed}
          >
            {verb}
          </button>
        </footer>
      </form>
    </dialog>
  );
}
