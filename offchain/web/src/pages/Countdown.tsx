import type { ComponentChildren } from "preact";
import { useEffect, useState } from "preact/hooks";
import type { Clock } from "../api/types";
import { chainTime, type Live } from "../api/useLive";
import { formatDuration } from "../format";

const KEEPER_SECONDS = 15;

interface Props {
  clock: Clock;
  live: Live;
  /** Shown once a keeper has had its chance. */
  ifOverdue?: ComponentChildren;
}

export function Countdown({ clock, live, ifOverdue }: Props) {
  const [, setTicks] = useState(0);
  useEffect(() => {
    const timer = setInterval(() => setTicks((count) => count + 1), 250);
    return () => clearInterval(timer);
  }, []);
  const left = clock.deadline === null || !live.pulse ? 0 : Math.min(clock.deadline - chainTime(live), clock.seconds);
  const elapsed = clock.deadline === null ? 0 : Math.min(1 - left / clock.seconds, 1);
  return (
    <div class="countdown">
      <div>
        <b>{clock.label}</b>
        <span role="timer">{left > 0 ? `ends in ${formatDuration(Math.ceil(left))}` : clock.text}</span>
      </div>
      <div class="track">
        <div style={{ width: `${100 * elapsed}%` }} />
      </div>
      {left < -KEEPER_SECONDS && ifOverdue}
    </div>
  );
}
