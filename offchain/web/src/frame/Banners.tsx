import { formatTime, sentence } from "../format";
import type { Session } from "./session";

export function Banners({ session: { live, network, wallet } }: { session: Session }) {
  const since = live.freshAt ? `The figures are as of ${formatTime(live.freshAt)}.` : "";
  return (
    <div class="banners" role="alert">
      {live.isLost ? (
        <p class="notice">
          <b>The server does not answer.</b> {since} The page will carry on by itself when it is back.
        </p>
      ) : (
        live.pulse?.problem && (
          <p class="notice">
            <b>The server cannot read the chain.</b> {since} It keeps trying. {sentence(live.pulse.problem)}
          </p>
        )
      )}
      {wallet.wrongChain !== null && (
        <p class="notice row">
          <span>
            <b>Your wallet is on chain {wallet.wrongChain}.</b> These markets are on chain {network?.chain_id}.{" "}
            {wallet.problem}
          </span>
          <button type="button" onClick={wallet.switchChain}>
            Switch chain
          </button>
        </p>
      )}
    </div>
  );
}
