import { useState } from "preact/hooks";
import { messageOf, request } from "../api/request";
import type { Clock } from "../api/types";
import { chainTime } from "../api/useLive";
import type { Session } from "./session";

export function DevnetBar({ session: { live, wallet }, clock }: { session: Session; clock: Clock | null | undefined }) {
  const [remark, setRemark] = useState("");
  const simulation = live.pulse?.simulation;
  const control = (label: string, path: string, body: () => object, done = "") => (
    <button
      type="button"
      class="quiet"
      onClick={() =>
        request(`devnet/${path}`, body()).then(
          () => setRemark(done),
          (error) => setRemark(messageOf(error)),
        )
      }
    >
      {label}
    </button>
  );
  const untilDeadline = () => ({ seconds: Math.max(Math.ceil((clock?.deadline ?? 0) - chainTime(live)) + 2, 0) });
  const traders =
    simulation && (simulation.paused ? "The simulated traders are paused." : "The other traders are simulated.");

  return (
    <aside class="devnet" aria-label="Devnet controls">
      <p>
        <b>Devnet</b> <span aria-live="polite">{remark || `The money is not real. ${traders ?? ""}`}</span>
      </p>
      <div class="row">
        {wallet.signer?.prompts &&
          control("Get test funds", "fund", () => ({ owner: wallet.signer?.address }), "Your wallet has test funds.")}
        {simulation &&
          control(`${simulation.paused ? "Resume" : "Pause"} traders`, "traders", () => ({
            paused: !simulation.paused,
          }))}
        {clock?.deadline && control("Skip to the deadline", "skip", untilDeadline)}
        {control("Skip a minute", "skip", () => ({ seconds: 60 }))}
      </div>
    </aside>
  );
}
