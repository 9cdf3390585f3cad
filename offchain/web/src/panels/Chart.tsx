import { useLayoutEffect, useMemo, useRef, useState } from "preact/hooks";
import uPlot from "uplot";
import type { Panel } from "../api/types";
import { formatNumber } from "../format";
import { optionsFor, pointsOf } from "./plots";
import { formatCell } from "./Table";

/** Give it a new key when the theme changes. */
export function Chart({ panel }: { panel: Panel }) {
  const element = useRef<HTMLDivElement>(null);
  const plot = useRef<uPlot | null>(null);
  const crossing = useRef(panel.crossing);
  crossing.current = panel.crossing;
  const [chosen, setColumn] = useState(1);
  const column = chosen < panel.columns.length ? chosen : 1;
  const [cursor, setCursor] = useState<number | null>(null);
  const { rows, data } = useMemo(() => pointsOf(panel, column), [panel, column]);

  useLayoutEffect(() => {
    const box = element.current;
    if (!box) return undefined;
    const chart = new uPlot(
      optionsFor(panel.kind, box, () => crossing.current, setCursor),
      undefined,
      box,
    );
    const observer = new ResizeObserver(() => chart.setSize({ width: box.clientWidth, height: box.clientHeight }));
    observer.observe(box);
    plot.current = chart;
    return () => {
      observer.disconnect();
      chart.destroy();
    };
  }, [panel.kind]);
  useLayoutEffect(() => plot.current?.setData(data), [data]);

  const row = cursor === null ? undefined : rows[cursor];
  const isCurves = panel.kind === "curves";
  const choices = isCurves ? [] : panel.columns.slice(1);
  const shown = isCurves ? [1, 2, 0] : [column, 0];
  return (
    <>
      <div class="legend">
        {choices.length > 1 && (
          <select aria-label="Series" value={column} onChange={(event) => setColumn(Number(event.currentTarget.value))}>
            {choices.map((each, index) => (
              <option key={each.name} value={index + 1}>
                {each.name}
              </option>
            ))}
          </select>
        )}
        {shown.map((index) => {
          const each = panel.columns[index];
          if (!each || (index === 0 && !row && panel.kind === "line")) return null;
          return (
            <span key={index} class={index === 0 ? "across" : `key ${isCurves ? ["bid", "ask"][index - 1] : ""}`}>
              <bdi>{each.name}</bdi> {row && <b>{formatCell(row[index] ?? null, each)}</b>}
            </span>
          );
        })}
      </div>
      <div ref={element} class="chart" role="img" aria-label={describe(panel)} data-points={rows.length} />
    </>
  );
}

function describe({ title, crossing }: Panel): string {
  const meeting = crossing ? `, crossing at ${formatNumber(crossing[0])} for ${formatNumber(crossing[1])}` : "";
  return `${title}${meeting}. The Table button gives its figures.`;
}
