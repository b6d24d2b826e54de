import type { VNode } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";
import { signIn } from "../api/call.ts";
import { Input, Switch } from "../components/fields.tsx";
import { ErrorNotice, Notice } from "../components/states.tsx";
import { useFields, useSubmit } from "../state/form.ts";
import logo from "../styles/logo.svg";
import { fromText, toBase64 } from "../text/bytes.ts";

export function SignIn({ schemes, isExpired }: { schemes: readonly string[]; isExpired: boolean }): VNode {
  const [{ scheme, user, password, token }, bind] = useFields({
    scheme: schemes[0] ?? "Basic",
    user: "",
    password: "",
    token: "",
  });
  const { isBusy, error, onSubmit, clearError } = useSubmit(() =>
    signIn(
      scheme === "Basic" ? `Basic ${toBase64(fromText(`${user}:${password}`))}` : `Bearer ${token.trim()}`,
    ),
  );
  useLayoutEffect(clearError, [scheme]);
  const form = useRef<HTMLFormElement>(null);
  useLayoutEffect(() => {
    document.title = "Sign in · Millrace";
    form.current?.querySelector("input")?.focus();
  }, []);
  return (
    <main class="sign-in">
      <form ref={form} class="panel" onSubmit={onSubmit}>
        <h1 class="brand">
          <img src={logo} alt="" />
          Sign in to Millrace
        </h1>
        {isExpired && !error && (
          <Notice tone="info">Your credentials are no longer accepted. Sign in again.</Notice>
        )}
        {schemes.length > 1 && (
          <Switch
            label="Sign in with"
            options={[
              ["Basic", "Password"],
              ["Bearer", "Token"],
            ]}
            {...bind("scheme")}
          />
        )}
        {scheme === "Basic" ? (
          <>
            <Input label="User name" autocomplete="username" required {...bind("user")} />
            <Input
              label="Password"
              type="password"
              autocomplete="current-password"
              required
              {...bind("password")}
            />
          </>
        ) : (
          <Input
            label="Access token"
            type="password"
            hint="From your identity provider."
            required
            {...bind("token")}
          />
        )}
        {!isSecureContext && (
          <Notice tone="warn">
            This page is not served over HTTPS, so others on the network can read what you send.
          </Notice>
        )}
        {error && <ErrorNotice error={error} />}
        <button type="submit" class="primary" aria-busy={isBusy}>
          Sign in
        </button>
      </form>
    </main>
  );
}
