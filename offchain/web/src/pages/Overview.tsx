import type { MarketSummary } from "../api/types";
import { sentence } from "../format";
import { linkTo, type Session } from "../frame/session";
import { Amount } from "../panels/Amount";
import { Countdown } from "./Countdown";

interface Props {
  session: Session;
  markets: MarketSummary[] | undefined;
  /** The name in the address, which no market has. */
  missing: string;
}

export function Overview({ session: { live }, markets, missing }: Props) {
  if (!markets) return <p class="empty">Reading the markets…</p>;
  const coming = (live.pulse?.simulation?.coming ?? []).filter((name) => markets.every((each) => each.name !== name));
  const problemOf = (name: string) => live.pulse?.markets[name]?.problem;
  return (
    <>
      <h1>Markets</h1>
      {missing && !coming.includes(missing) && (
        <p class="notice">
          No market is named <bdi>“{missing}”</bdi> here. These are the ones that there are.
        </p>
      )}
      {markets.length + coming.length === 0 && (
        <p class="card empty">
          <span>
            No market is recorded for this chain. Deploy one with <code>clearbook deploy</code>, and it will appear
            here.
          </span>
        </p>
      )}
      <div class={live.isLost || live.pulse?.problem ? "markets stale" : "markets"}>
        {markets.map((each) => (
          <a key={each.name} class="card" href={linkTo(each.name)}>
            <header>
              <h2>
                <bdi>{each.title ?? each.name}</bdi>
              </h2>
              <bdi class="chip">{each.name === each.venue ? each.name : `${each.name} · ${each.venue}`}</bdi>
            </header>
            {each.headline && (
              <div class={problemOf(each.name) ? "headline stale" : "headline"}>
                <bdi>{each.headline.label}</bdi>
                <Amount figure={each.headline} />
              </div>
            )}
            <p>{sentence(problemOf(each.name) ?? each.about ?? "It is being read")}</p>
            {each.clock && <Countdown clock={each.clock} live={live} />}
          </a>
        ))}
        {coming.map((name) => (
          <div key={name} class="card coming">
            <span class="chip">{name}</span>
            <p>Opening soon. On first use, its contracts are compiled.</p>
          </div>
        ))}
      </div>
    </>
  );
}
