import { useState } from "preact/hooks";
import type { Panel } from "../api/types";
import { Chart } from "./Chart";
import { Flows } from "./Flows";
import { Ladder } from "./Ladder";
import { Table } from "./Table";

interface Props {
  market: string;
  panel: Panel;
  theme: string;
  onPick(price: string): void;
}

export function PanelCard({ market, panel, theme, onPick }: Props) {
  const [asTable, setAsTable] = useState(false);
  const hasRows = panel.rows.length > 0;
  const body = () => {
    if (!hasRows) return <p class="empty">{panel.empty}</p>;
    if (asTable || panel.kind === "table") return <Table panel={panel} />;
    if (panel.kind === "ladder") return <Ladder panel={panel} onPick={onPick} />;
    return panel.kind === "flows" ? <Flows panel={panel} /> : <Chart key={theme} panel={panel} />;
  };
  return (
    <section class={`card panel as-${panel.kind}`} id={`panel-${panel.id}`} aria-label={panel.title}>
      <header>
        <h2>{panel.title}</h2>
        <div class="row">
          {hasRows && panel.kind !== "table" && (
            <button type="button" class="quiet" aria-pressed={asTable} onClick={() => setAsTable(!asTable)}>
              Table
            </button>
          )}
          <CsvLink path={`markets/${market}`} panel={panel} />
        </div>
      </header>
      {body()}
      {hasRows && panel.note && <p class="note">{panel.note}</p>}
    </section>
  );
}

export function CsvLink({ path, panel }: { path: string; panel: Panel }) {
  if (panel.rows.length === 0) return null;
  return (
    <a class="button quiet" href={`api/${path}/csv/${panel.id}`} download aria-label={`Save ${panel.title} as CSV`}>
      CSV
    </a>
  );
}
