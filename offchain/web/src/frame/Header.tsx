import type { MarketSummary } from "../api/types";
import { formatNumber, shortCode } from "../format";
import { linkTo, type Session } from "./session";

interface Props {
  session: Session;
  markets: MarketSummary[];
  current: MarketSummary | undefined;
  onTheme(theme: Session["theme"]): void;
}

export function Header({ session, markets, current, onTheme }: Props) {
  const { live, wallet, theme } = session;
  const other = theme === "dark" ? "light" : "dark";
  const isLive = live.pulse && !live.isLost && !live.pulse.problem;
  return (
    <header class="top">
      <a class="brand" href="#/">
        <img src="icon.svg" alt="" width={26} height={26} />
        Clearbook
      </a>
      <nav aria-label="Markets">
        {markets.map((each) => (
          <a key={each.name} href={linkTo(each.name)} aria-current={each === current ? "page" : undefined}>
            <bdi>{each.name}</bdi>
          </a>
        ))}
      </nav>
      <div class="row">
        {live.pulse && (
          <span class={isLive ? "block" : "block off"} data-block={live.pulse.block}>
            {isLive ? "Block" : "Stale at block"} {formatNumber(live.pulse.block)}
          </span>
        )}
        <button type="button" class="quiet icon" aria-label={`Use the ${other} theme`} onClick={() => onTheme(other)}>
          <svg viewBox="0 0 16 16" width={16} height={16} aria-hidden="true">
            <circle cx="8" cy="8" r="6.5" fill="none" stroke="currentColor" stroke-width="1.5" />
            <path d="M8 1.5a6.5 6.5 0 0 1 0 13z" fill="currentColor" />
          </svg>
        </button>
        <button type="button" id="account" aria-haspopup="dialog" onClick={session.chooseAccount}>
          {wallet.signer ? (
            <>
              <bdi>{wallet.signer.name}</bdi> <code>{shortCode(wallet.signer.address)}</code>
            </>
          ) : (
            "Connect"
          )}
        </button>
      </div>
    </header>
  );
}
