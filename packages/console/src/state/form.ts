import { useState } from "preact/hooks";
import { asError } from "../api/call.ts";

export type Bind<Values> = <Name extends keyof Values>(
  name: Name,
) => { value: Values[Name]; onChange(value: Values[Name]): void };

/** A form's values, and a function that ties a control to one of them. */
export function useFields<Values extends object>(initial: Values): [Values, Bind<Values>] {
  const [values, setValues] = useState(initial);
  return [
    values,
    (name) => ({ value: values[name], onChange: (value) => setValues((old) => ({ ...old, [name]: value })) }),
  ];
}

/** Runs a form's action once at a time, and keeps its error. */
export function useSubmit(action: () => Promise<void>): {
  isBusy: boolean;
  error?: Error;
  onSubmit(event: Event): void;
  clearError(): void;
} {
  const [state, setState] = useState<{ isBusy: boolean; error?: Error }>({ isBusy: false });
  function onSubmit(event: Event): void {
    event.preventDefault();
    if (state.isBusy) return;
    setState({ isBusy: true });
    action().then(
      () => setState({ isBusy: false }),
      (error) => setState({ isBusy: false, error: asError(error) }),
    );
  }
  return { ...state, onSubmit, clearError: () => setState(({ isBusy }) => ({ isBusy })) };
}
