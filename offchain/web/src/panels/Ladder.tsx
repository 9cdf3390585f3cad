import type { Cell, Panel } from "../api/types";
import { formatNumber, placesOf } from "../format";

const RUNGS = 6;

/** The best prices of each side. The panel's rows run from the highest ask to the lowest bid. */
export function Ladder({ panel, onPick }: { panel: Panel; onPick(price: string): void }) {
  const asks = panel.rows.filter((row) => row[2] !== null).slice(-RUNGS);
  const bids = panel.rows.filter((row) => row[1] !== null).slice(0, RUNGS);
  const rung = ([price = null, bid, ask, total = null]: Cell[]) => [price, bid ?? ask ?? null, total] as const;
  const shown = [...asks, ...bids].map(rung);
  const places = [0, 1, 2].map((index) => placesOf(shown.map((row) => row[index] ?? null)));
  const deepest = Math.max(...shown.map((row) => Number(row[2])));

  const side = (rows: Cell[][], name: "bid" | "ask") => (
    <ol class={`rungs ${name}`} aria-label={`${name}s`}>
      {rows.length === 0 && <li class="muted">No {name}s</li>}
      {rows.map(rung).map(([price, amount, total]) => (
        <li key={price} style={{ "--depth": `${(100 * Number(total)) / deepest}%` }}>
          <button type="button" title="Use this price" onClick={() => onPick(String(price))}>
            {formatNumber(price, places[0])}
          </button>
          <span>{formatNumber(amount, places[1])}</span>
          <span>{formatNumber(total, places[2])}</span>
        </li>
      ))}
    </ol>
  );

  return (
    <div class="ladder">
      <div class="heads">
        <span>{panel.columns[0]?.name}</span>
        <span>Amount</span>
        <span>Total</span>
      </div>
      {side(asks, "ask")}
      {side(bids, "bid")}
    </div>
  );
}
