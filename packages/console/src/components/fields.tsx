import type { ComponentChildren, ComponentProps, VNode } from "preact";
import { useId } from "preact/hooks";

export type Option<Value extends string> = readonly [value: Value, label: string];
interface Labelled {
  label: string;
  hint?: string;
}

function Field({
  label,
  hint,
  children,
}: Labelled & { children(ids: { id: string; "aria-describedby"?: string }): ComponentChildren }): VNode {
  const id = useId();
  return (
    <div class="field">
      <label for={id}>{label}</label>
      {children({ id, "aria-describedby": hint && `${id}-hint` })}
      {hint && <small id={`${id}-hint`}>{hint}</small>}
    </div>
  );
}

type InputProps = Labelled & { value: string; onChange(value: string): void };
type Attributes = Pick<
  ComponentProps<"input">,
  "required" | "placeholder" | "min" | "max" | "step" | "autocomplete" | "disabled"
>;

export function Input({
  label,
  hint,
  onChange,
  type = "text",
  ...rest
}: InputProps & Attributes & { type?: "text" | "number" | "password" | "datetime-local" }): VNode {
  // Preact types each kind of input by itself, and these four take the same attributes.
  const kind = type as "text";
  return (
    <Field label={label} hint={hint}>
      {(ids) => (
        <input
          autocomplete="off"
          spellcheck={false}
          type={kind}
          {...ids}
          {...rest}
          onInput={(event) => onChange(event.currentTarget.value)}
        />
      )}
    </Field>
  );
}

export function TextArea({
  label,
  hint,
  onChange,
  ...rest
}: InputProps & Pick<ComponentProps<"textarea">, "rows" | "placeholder" | "disabled" | "required">): VNode {
  return (
    <Field label={label} hint={hint}>
      {(ids) => (
        <textarea
          spellcheck={false}
          {...ids}
          {...rest}
          onInput={(event) => onChange(event.currentTarget.value)}
        />
      )}
    </Field>
  );
}

interface ChoiceProps<Value extends string> extends Labelled {
  value: Value;
  options: readonly Option<Value>[];
  onChange(value: Value): void;
}

export function Select<Value extends string>({
  label,
  hint,
  value,
  options,
  onChange,
}: ChoiceProps<Value>): VNode {
  return (
    <Field label={label} hint={hint}>
      {(ids) => (
        <select
          {...ids}
          value={value}
          onChange={(event) => onChange(options[event.currentTarget.selectedIndex]?.[0] ?? value)}
        >
          {options.map(([each, text]) => (
            <option key={each} value={each}>
              {text}
            </option>
          ))}
        </select>
      )}
    </Field>
  );
}

export function Switch<Value extends string>({ label, value, options, onChange }: ChoiceProps<Value>): VNode {
  return (
    <fieldset class="switch" aria-label={label}>
      {options.map(([each, text]) => (
        <button key={each} type="button" aria-pressed={each === value} onClick={() => onChange(each)}>
          {text}
        </button>
      ))}
    </fieldset>
  );
}

/** Its value is "1" or empty, as a parameter of the address is. */
export function Checkbox({ label, value, onChange }: InputProps): VNode {
  return (
    <label class="check">
      <input
        type="checkbox"
        checked={value !== ""}
        onChange={(event) => onChange(event.currentTarget.checked ? "1" : "")}
      />
      {label}
    </label>
  );
}

export function Search({ label, value, onChange }: InputProps): VNode {
  return (
    <input
      type="search"
      aria-label={label}
      aria-keyshortcuts="/"
      placeholder={label}
      value={value}
      onInput={(event) => onChange(event.currentTarget.value)}
    />
  );
}
