import { useCallback, useState } from "preact/hooks";

type Scope = "localStorage" | "sessionStorage";

const PREFIX = "clearbook.v1.";

/** A browser may forbid storage. The page then works, and forgets. */
export function load<T>(scope: Scope, key: string): T | null {
  try {
    return JSON.parse(window[scope].getItem(PREFIX + key) ?? "null");
  } catch {
    return null;
  }
}

export function save(scope: Scope, key: string, value: unknown): void {
  try {
    window[scope].setItem(PREFIX + key, JSON.stringify(value));
  } catch {
    // As for `load`.
  }
}

/** State that outlasts a reload. */
export function useStored<T>(scope: Scope, key: string): [T | null, (value: T | null) => void] {
  const [value, setValue] = useState(() => load<T>(scope, key));
  const set = useCallback(
    (next: T | null) => {
      save(scope, key, next);
      setValue(next);
    },
    [scope, key],
  );
  return [value, set];
}
