import type { Panel } from "../api/types";
import { formatNumber } from "../format";

const HEIGHT = 300;
const GAP = 18;
const MOST_TOKENS = 7;
const OTHERS = "\u0000others";

interface Band {
  from: string;
  to: string;
  worth: number;
  title: string;
}

/** What was sold, on the left, flows to what it bought. A band is as wide as its worth. */
export function Flows({ panel }: { panel: Panel }) {
  const all = panel.rows.map(
    ([from, to, sold = null, bought = null, worth]): Band => ({
      from: String(from),
      to: String(to),
      worth: Number(worth),
      title: `${formatNumber(sold)} ${from} for ${formatNumber(bought)} ${to}`,
    }),
  );
  const worthOf = (token: string, bands: Band[], end: "from" | "to") =>
    bands.reduce((sum, band) => sum + (band[end] === token ? band.worth : 0), 0);
  const names = [...new Set(all.flatMap((band) => [band.from, band.to]))];
  const largest = new Map(names.map((name) => [name, worthOf(name, all, "from")]));
  const named = names
    .toSorted((a, b) => (largest.get(b) ?? 0) - (largest.get(a) ?? 0))
    .slice(0, MOST_TOKENS)
    .toSorted();
  const grouped = (token: string) => (named.includes(token) ? token : OTHERS);
  const tokens = names.length > named.length ? [...named, OTHERS] : named;
  const bands = all
    .map((band) => ({ ...band, from: grouped(band.from), to: grouped(band.to) }))
    .toSorted((a, b) => tokens.indexOf(a.from) - tokens.indexOf(b.from) || tokens.indexOf(a.to) - tokens.indexOf(b.to));
  const scale = (HEIGHT - GAP * tokens.length) / (bands.reduce((sum, band) => sum + band.worth, 0) || 1);

  const column = (end: "from" | "to") => {
    let top = GAP / 2;
    return tokens.map((token) => {
      const node = { token, top, next: top, height: worthOf(token, bands, end) * scale };
      top += node.height + GAP;
      return node;
    });
  };
  const [left, right] = [column("from"), column("to")];
  const paths = bands.map((band) => {
    const width = band.worth * scale;
    const [start = 0, end = 0] = [left[tokens.indexOf(band.from)], right[tokens.indexOf(band.to)]].map((node) => {
      if (node) node.next += width;
      return node && node.next - width;
    });
    const d = `M0 ${start}C50 ${start} 50 ${end} 100 ${end}v${width}C50 ${end + width} 50 ${start + width} 0 ${start + width}z`;
    return (
      <path key={band.title} d={d} class={`token-${tokens.indexOf(band.from)}`}>
        <title>{band.title}</title>
      </path>
    );
  });
  const labels = (nodes: typeof left) => (
    <div class="nodes" style={{ height: `${HEIGHT}px` }}>
      {nodes.map(({ token, top, height }, index) => (
        <div key={token} class={`token-${index}`} style={{ top: `${top}px`, height: `${Math.max(height, 1)}px` }}>
          <bdi>{token === OTHERS ? "Others" : token}</bdi>
        </div>
      ))}
    </div>
  );

  return (
    <div class="flows">
      <span class="muted">Sold</span>
      <span />
      <span class="muted">Bought</span>
      {labels(left)}
      <svg viewBox={`0 0 100 ${HEIGHT}`} height={HEIGHT} preserveAspectRatio="none" role="img" aria-label={panel.title}>
        {paths}
      </svg>
      {labels(right)}
    </div>
  );
}
