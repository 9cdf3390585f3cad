import { useState } from "preact/hooks";
import type { AccountView, Button, Panel } from "../api/types";
import { useResource } from "../api/useResource";
import type { Session } from "../frame/session";
import { Tabs } from "../frame/Tabs";
import { CsvLink } from "../panels/PanelCard";
import { Table } from "../panels/Table";

interface Props {
  session: Session;
  market: string;
  owner: string;
  version: string;
  isStale: boolean;
  /** The actions to sign, in place of sending. */
  signed: string[];
}

const ORDERS_AT_ONCE = 50;
const TABS = [
  ["orders", "Your orders"],
  ["balances", "Balances"],
  ["history", "History"],
] as const;

export function Account({ session, market, owner, version, isStale, signed }: Props) {
  const [tab, setTab] = useState<string>("orders");
  const [most, setMost] = useState(ORDERS_AT_ONCE);
  const path = `markets/${market}/accounts/${owner}`;
  const account = useResource<AccountView>(path, version, { gapMs: 700 });
  const history = useResource<Panel>(tab === "history" ? `${path}/history` : null, version, { gapMs: 2000 });
  const { trading, wallet } = session;
  const isOff = isStale || trading.isBusy || wallet.wrongChain !== null;
  const panel = tab === "history" ? history.data : tab === "balances" ? account.data?.balances : undefined;
  const { data, error } = tab === "history" ? history : account;

  const buttonFor = ({ action, label, fields }: Button, look = "", about = "") => (
    <button
      type="button"
      key={action}
      class={look}
      aria-label={about ? `${label} ${about}` : undefined}
      aria-disabled={isOff}
      onClick={() => isOff || trading.start(market, { owner, action, fields, signed: signed.includes(action) }, label)}
    >
      {label}
    </button>
  );

  return (
    <section class="card account" aria-label="Your account">
      <header>
        <Tabs label="Your account" tabs={TABS} chosen={tab} onChoose={setTab} />
        <div class="row">
          {account.data?.buttons.map((each) => buttonFor(each, "primary"))}
          {panel && <CsvLink path={path} panel={panel} />}
        </div>
      </header>
      {error && !isStale && <p class="notice bad">This could not be read, and will be tried again. {error}</p>}
      {!data && !error && <p class="empty">Reading…</p>}
      <div class={error ? "stale" : undefined}>
        {panel && (panel.rows.length > 0 ? <Table panel={panel} /> : <p class="empty">{panel.empty}</p>)}
        {panel?.note && <p class="note">{panel.note}</p>}
        {tab === "orders" && account.data?.orders.length === 0 && <p class="empty">You have no orders here yet.</p>}
        {tab === "orders" && (
          <ul class="orders">
            {account.data?.orders.slice(0, most).map((order) => (
              <li key={order.label}>
                <span class={`chip ${order.outcome.replace(" ", "-")}`}>{order.outcome}</span>
                <div>
                  <strong>{order.terms}</strong> <code>{order.label}</code>
                  <p>{order.why}</p>
                </div>
                {order.buttons.map((each) => buttonFor(each, "", `order ${order.label}`))}
              </li>
            ))}
          </ul>
        )}
        {tab === "orders" && (account.data?.orders.length ?? 0) > most && (
          <button type="button" class="quiet more" onClick={() => setMost(most + ORDERS_AT_ONCE)}>
            Show more orders
          </button>
        )}
      </div>
    </section>
  );
}
