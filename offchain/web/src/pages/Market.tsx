import { useMemo, useState } from "preact/hooks";
import type { MarketSummary, MarketView } from "../api/types";
import { useResource } from "../api/useResource";
import { sentence } from "../format";
import type { Session } from "../frame/session";
import { Amount } from "../panels/Amount";
import { PanelCard } from "../panels/PanelCard";
import { useStored } from "../stored";
import { Account } from "../trading/Account";
import { goToForm, Ticket } from "../trading/Ticket";
import { Countdown } from "./Countdown";

export function Market({ session, summary }: { session: Session; summary: MarketSummary }) {
  const { live, wallet, trading, theme } = session;
  const market = summary.address;
  const pulse = live.pulse?.markets[summary.name];
  const { data: view, error } = useResource<MarketView>(`markets/${market}`, pulse?.revision);
  const [signed, setSigned] = useStored<boolean>("localStorage", "signed");
  const [picked, setPicked] = useState<{ price: string } | null>(null);
  const isAway = live.isLost || Boolean(live.pulse?.problem);
  const problem = isAway ? undefined : (pulse?.problem ?? error);
  const isStale = isAway || Boolean(problem);
  const version = `${live.pulse?.block} ${pulse?.revision} ${trading.completed} ${live.connections}`;

  // They change far less often than the pulse.
  const [now, past] = useMemo(() => {
    const cards = (isNow: boolean) =>
      view?.panels
        .filter((each) => (each.section === "now") === isNow)
        .map((each) => (
          <PanelCard
            key={each.id}
            market={market}
            panel={each}
            theme={theme}
            onPick={(price) => setPicked({ price })}
          />
        ));
    return [cards(true), cards(false)];
  }, [view, market, theme]);

  const trouble = problem && (
    <p class="notice" role="alert">
      <b>This market cannot be read just now.</b> {view && "Its figures are stale."} It is being tried again.{" "}
      {sentence(problem)}
    </p>
  );
  if (!view) return trouble || <p class="empty">Reading the market…</p>;

  const [overdue, owner] = [view.clock?.overdue, wallet.signer?.address];
  const closer = overdue && owner && !isStale && !trading.isBusy && (
    <button
      type="button"
      class="quiet"
      onClick={() =>
        trading.start(market, { owner, action: overdue.action, fields: overdue.fields, signed: false }, overdue.label)
      }
    >
      {overdue.label}
    </button>
  );

  return (
    <div class={isStale ? "market is-stale" : "market"}>
      <div class="heading">
        {trouble}
        <div>
          <h1>
            <bdi>{view.title}</bdi> <span class="chip">{summary.venue}</span>
            {isStale && <span class="chip waiting">stale</span>}
          </h1>
          <p>{view.about}</p>
        </div>
        {view.clock && <Countdown clock={view.clock} live={live} ifOverdue={closer} />}
        <button type="button" class="primary wide to-form" onClick={goToForm}>
          Trade
        </button>
      </div>
      <dl class="card figures">
        {view.figures.map((each) => (
          <div key={each.label}>
            <dt>{each.label}</dt>
            <dd>
              <Amount figure={each} />
            </dd>
          </div>
        ))}
      </dl>
      <div class="panels now">{now}</div>
      <Ticket
        session={session}
        market={market}
        view={view}
        version={version}
        isStale={isStale}
        signed={signed ?? false}
        onSigned={setSigned}
        picked={picked}
      />
      <div class="rest">
        {wallet.signer && (
          <Account
            session={session}
            market={market}
            owner={wallet.signer.address}
            version={version}
            isStale={isStale}
            signed={signed ? view.signed_actions : []}
          />
        )}
        <div class="panels past">{past}</div>
      </div>
    </div>
  );
}
