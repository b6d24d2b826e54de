import type { VNode } from "preact";
import { useContext, useEffect, useLayoutEffect, useRef } from "preact/hooks";
import { challenge, credentials } from "./api/call.ts";
import { closeDialog, Overlays } from "./components/dialog.tsx";
import { Icon, IconButton } from "./components/icon.tsx";
import { Name } from "./components/labels.tsx";
import { Loading } from "./components/states.tsx";
import { href, route } from "./state/route.ts";
import { Caller, useClusterPermissions } from "./state/session.ts";
import { switchTheme } from "./state/theme.ts";
import { useStore } from "./store/store.ts";
import logo from "./styles/logo.svg";
import { ClusterHealth } from "./views/overview/health.tsx";

const SECTIONS = [
  ["overview", "Overview"],
  ["topics", "Topics"],
  ["groups", "Groups"],
  ["queues", "Queues"],
  ["schemas", "Schemas"],
  ["brokers", "Brokers"],
  ["access", "Access"],
] as const;

function focusSearch(event: KeyboardEvent): void {
  const isTyping = event.target instanceof Element && event.target.closest("input, textarea, select, dialog");
  const search = document.querySelector<HTMLElement>("main input[type=search]");
  if (event.key !== "/" || event.ctrlKey || event.metaKey || isTyping || !search) return;
  event.preventDefault();
  search.focus();
}

function Account(): VNode {
  const caller = useContext(Caller);
  const schemes = caller?.authenticationSchemes ?? [];
  const signOut = (): void => {
    credentials.set("");
    challenge.set({ schemes, isExpired: false });
  };
  return (
    <div class="account">
      {caller && schemes.length > 0 ? (
        <Name text={caller.principal.replace(/^User:/, "")} />
      ) : (
        <a class="name" href="docs">
          API reference
        </a>
      )}
      <IconButton name="theme" label="Switch between light and dark" onClick={switchTheme} />
      {schemes.length > 0 && <IconButton name="leave" label="Sign out" onClick={signOut} />}
    </div>
  );
}

export function Shell({ children }: { children: VNode | undefined }): VNode {
  const { path } = useStore(route);
  const may = useClusterPermissions();
  const main = useRef<HTMLElement>(null);
  const view = href(...path.slice(0, 2));
  const lastView = useRef(view);
  useEffect(() => {
    addEventListener("keydown", focusSearch);
    return () => removeEventListener("keydown", focusSearch);
  }, []);
  useLayoutEffect(() => {
    if (lastView.current === view) return;
    lastView.current = view;
    closeDialog();
    main.current?.focus({ preventScroll: true });
    scrollTo(0, 0);
  }, [view]);
  return (
    <div class="shell">
      <button type="button" class="skip" onClick={() => main.current?.focus()}>
        Skip to content
      </button>
      <header class="sidebar">
        <a class="brand" href="#/">
          <img src={logo} alt="" />
          Millrace
        </a>
        <nav aria-label="Main">
          {SECTIONS.filter(([name]) => name !== "access" || may("DESCRIBE")).map(([name, label]) => (
            <a
              key={name}
              href={name === "overview" ? href() : href(name)}
              aria-current={name === (path[0] ?? "overview") ? "page" : undefined}
            >
              <Icon name={name} />
              {label}
            </a>
          ))}
        </nav>
        <div class="pulse" role="status">
          <ClusterHealth />
        </div>
        <Account />
      </header>
      <main ref={main} tabIndex={-1}>
        {children ?? <Loading />}
      </main>
      <Overlays />
    </div>
  );
}
