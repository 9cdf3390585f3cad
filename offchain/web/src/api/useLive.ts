import { useEffect, useState } from "preact/hooks";
import type { Pulse } from "./types";

const SILENT_MS = 8000;
const RECONNECT_MS = 1000;

export interface Live {
  pulse: Pulse | null;
  /** When it came, by `performance.now()`. */
  at: number;
  /** When the figures were last known to be fresh. */
  freshAt: Date | null;
  isLost: boolean;
  /** How many times the stream has opened. The server may be another each time. */
  connections: number;
}

/** The server's pushed updates. A hidden tab lets go of its stream, since a browser allows only six to a host. */
export function useLive(): Live {
  const [live, setLive] = useState<Live>({ pulse: null, at: 0, freshAt: null, isLost: false, connections: 0 });

  useEffect(() => {
    let stream: EventSource | undefined;
    let timer: number | undefined;
    const close = () => {
      stream?.close();
      clearTimeout(timer);
    };
    const lose = () => {
      close();
      setLive((old) => ({ ...old, isLost: true }));
      timer = setTimeout(open, RECONNECT_MS);
    };
    const open = () => {
      close();
      if (document.hidden) return;
      timer = setTimeout(lose, SILENT_MS);
      stream = new EventSource("api/events");
      stream.onerror = lose;
      stream.onopen = () => setLive((old) => ({ ...old, connections: old.connections + 1 }));
      stream.onmessage = (event) => {
        clearTimeout(timer);
        timer = setTimeout(lose, SILENT_MS);
        const pulse: Pulse = JSON.parse(event.data);
        const at = performance.now();
        setLive((old) => ({ ...old, pulse, at, isLost: false, freshAt: pulse.problem ? old.freshAt : new Date() }));
      };
    };
    open();
    document.addEventListener("visibilitychange", open);
    return () => {
      close();
      document.removeEventListener("visibilitychange", open);
    };
  }, []);

  return live;
}

/** In seconds since 1970. */
export const chainTime = (live: Live) => (live.pulse?.time ?? 0) + (performance.now() - live.at) / 1000;
