import { useEffect, useRef } from "preact/hooks";
import { shortCode } from "../format";
import type { Trading } from "./useTrade";

const DONE_MS = 10_000;

export function TradeStatus({ trading }: { trading: Trading }) {
  const { trade, isBusy, resume, dismiss } = trading;
  const latest = useRef(dismiss);
  latest.current = dismiss;
  useEffect(() => {
    const timer = trade?.phase === "done" ? setTimeout(() => latest.current(), DONE_MS) : undefined;
    return () => clearTimeout(timer);
  }, [trade]);

  return (
    <div role="status" class="toast-place">
      {trade && (
        <div class={`card toast ${isBusy ? "busy" : trade.phase}`}>
          <span class="sign" aria-hidden="true" />
          <div>
            <strong>{trade.summary}</strong>
            <p>{trade.text}</p>
            <div class="row">
              {resume && (
                <button type="button" class="primary" onClick={resume}>
                  {trade.isSound ? "Continue" : "Try again"}
                </button>
              )}
              <button type="button" onClick={dismiss}>
                {isBusy ? "Stop waiting" : "Dismiss"}
              </button>
              {trade.hash && <code title={trade.hash}>{shortCode(trade.hash)}</code>}
            </div>
          </div>
        </div>
      )}
    </div>
  );
}
