import { useSyncExternalStore } from "react";
import { flushSync } from "react-dom";

let printing = false;
const listeners = new Set<() => void>();

/** The browser lays out the paper as soon as `beforeprint` returns, so nothing may wait for a later turn. */
function announce(now: boolean) {
  printing = now;
  flushSync(() => listeners.forEach((listener) => listener()));
}

window.addEventListener("beforeprint", () => announce(true));
window.addEventListener("afterprint", () => announce(false));

function subscribe(listener: () => void) {
  listeners.add(listener);
  return () => void listeners.delete(listener);
}

export const usePrinting = () => useSyncExternalStore(subscribe, () => printing);
