// A panel as uPlot takes it. The floats here only place pixels: every figure that is shown comes from the strings.

import uPlot from "uplot";
import type { Cell, Panel } from "../api/types";
import { formatNumber } from "../format";

export interface Points {
  /** The panel's row behind each point. */
  rows: Cell[][];
  data: uPlot.AlignedData;
}

const FONT = '12px Inter, system-ui, -apple-system, "Segoe UI", sans-serif';
const TIME_STEPS = [
  ...[1, 60].flatMap((unit) => [1, 2, 5, 10, 15, 30].map((count) => count * unit)),
  ...[1, 2, 3, 6, 12].map((hours) => hours * 3600),
  ...[1, 2, 4, 7, 14, 30, 60, 90, 180, 365, 730, 1825].map((days) => days * 86400),
];
const float = (cell: Cell | undefined) => (cell === null || cell === undefined ? null : Number(cell));

/** `column` is the one to plot against the first, except on curves. */
export function pointsOf(panel: Panel, column: number): Points {
  if (panel.kind === "curves") return curvePoints(panel);
  const rows = panel.rows.filter((row) => row[column] !== null).toSorted((a, b) => Number(a[0]) - Number(b[0]));
  return { rows, data: [rows.map((row) => Number(row[0])), rows.map((row) => float(row[column]))] };
}

function curvePoints(panel: Panel): Points {
  // A far-off order would squeeze all the others into one pixel.
  const meeting = panel.rows.find((row) => Number(row[2]) >= Number(row[1])) ?? panel.rows.at(-1);
  const centre = Number(panel.crossing?.[0] ?? meeting?.[0]);
  const near = panel.rows.filter(([price]) => Number(price) > centre / 3 && Number(price) < centre * 3);
  const inner = near.length > 1 ? near : panel.rows;
  const [first = [], last = []] = [inner[0], inner.at(-1)];
  const [low, high] = [Number(first[0]), Number(last[0])];
  const margin = (high - low) * 0.04 || low * 0.001;
  const [before, after] = [panel.rows[panel.rows.indexOf(first) - 1], panel.rows[panel.rows.indexOf(last) + 1]];
  const curve = (column: number, start: Cell | undefined, end: Cell | undefined) =>
    [start, ...inner.map((row) => row[column]), end]
      .map((cell) => float(cell) ?? 0)
      .map((value, index, all) => (value || all[index - 1] || all[index + 1] ? value : null));
  const prices = [low - margin, ...inner.map((row) => Number(row[0])), high + margin];
  return {
    rows: [first, ...inner, last],
    data: [prices, curve(1, first[1], after?.[1]), curve(2, before?.[2], last[2])],
  };
}

export function optionsFor(
  kind: Panel["kind"],
  element: HTMLElement,
  crossing: () => Panel["crossing"],
  onCursor: (index: number | null) => void,
): uPlot.Options {
  const colour = (name: string) => resolveColour(element, name);
  const [ink, muted, line, surface] = [colour("ink"), colour("muted"), colour("line"), colour("surface")];
  const axis = { font: FONT, stroke: muted, ticks: { show: false }, grid: { stroke: line, width: 1 } };
  const numbers = (_: uPlot, ticks: number[]) => ticks.map((tick) => formatNumber(Number(tick.toPrecision(10))));
  const curve = (name: string, align: 1 | -1): uPlot.Series => ({
    stroke: colour(name),
    fill: colour(`${name}-wash`),
    width: 2,
    paths: uPlot.paths.stepped?.({ align }),
    points: { show: false },
  });
  const accent = colour("accent");
  const dots = { show: true, size: 7, width: 0, fill: colour("accent-dot"), stroke: accent };
  const series: uPlot.Series[] =
    kind === "curves"
      ? [curve("bid", -1), curve("ask", 1)]
      : kind === "scatter"
        ? [{ stroke: accent, paths: () => null, points: dots }]
        : [{ stroke: accent, width: 2, points: { show: (plot) => plot.data[0].length < 20, size: 6, fill: accent } }];
  const scales: uPlot.Scales =
    kind === "line"
      ? { x: { range: timeSpan }, y: { range: padded } }
      : { x: kind === "scatter" ? { time: false, range: counts } : { time: false }, y: { range: fromZero } };
  const wholes = [1, 2, 5].flatMap((digit) => [0, 1, 2, 3, 4, 5, 6].map((power) => digit * 10 ** power));

  return {
    width: element.clientWidth,
    height: element.clientHeight,
    padding: [14, 18, 0, 0],
    legend: { show: false },
    cursor: { y: false, drag: { x: false }, points: { size: 7 } },
    scales,
    series: [{}, ...series],
    axes: [
      {
        ...axis,
        size: 28,
        space: kind === "scatter" ? 50 : 72,
        ...(kind === "line" && { incrs: TIME_STEPS }),
        grid: { show: false },
        values: kind === "line" ? timeTicks : numbers,
        ...(kind === "scatter" && { incrs: wholes.toSorted((a, b) => a - b) }),
      },
      {
        ...axis,
        space: 40,
        values: numbers,
        size: (_, ticks) => 18 + 7.2 * Math.max(3, ...(ticks ?? []).map((tick) => tick.length)),
      },
    ],
    hooks: {
      setCursor: [(plot) => onCursor(plot.cursor.idx ?? null)],
      draw: [(plot) => markCrossing(plot, crossing(), ink, surface)],
    },
  };
}

const fromZero = (_: uPlot, __: number, high: number): uPlot.Range.MinMax => [0, high * 1.1 || 1];

// uPlot stretches the range of a lone point, so these read the data.
const counts = (plot: uPlot): uPlot.Range.MinMax => [0, Math.max(4, (plot.data[0].at(-1) ?? 0) * 1.1)];

function timeSpan({ data: [times] }: uPlot): uPlot.Range.MinMax {
  const [first = 0, last = 0] = [times[0], times.at(-1)];
  return first < last ? [first, last] : [first - 30, last + 30];
}

function padded(_: uPlot, low: number, high: number): uPlot.Range.MinMax {
  const margin = (high - low) * 0.15 || high * 0.001 || 1;
  return [Math.max(low - margin, 0), high + margin];
}

function timeTicks(_: uPlot, ticks: number[], __: number, ___: number, step: number): string[] {
  const time = { hour: "2-digit", minute: "2-digit", hourCycle: "h23" } as const;
  const day = { month: "short", day: "numeric" } as const;
  const format = new Intl.DateTimeFormat(
    undefined,
    step >= 86400 ? day : step >= 60 ? time : { ...time, second: "2-digit" },
  );
  return ticks.map((tick) => format.format(tick * 1000));
}

function markCrossing(plot: uPlot, crossing: Panel["crossing"], ink: string, surface: string): void {
  if (!crossing) return;
  const { ctx, bbox } = plot;
  const [x, y] = [plot.valToPos(Number(crossing[0]), "x", true), plot.valToPos(Number(crossing[1]), "y", true)];
  const unit = devicePixelRatio;
  ctx.save();
  ctx.strokeStyle = ink;
  ctx.lineWidth = unit;
  ctx.setLineDash([3 * unit, 4 * unit]);
  ctx.stroke(new Path2D(`M${bbox.left} ${y}H${x}V${bbox.top + bbox.height}`));
  ctx.setLineDash([]);
  ctx.beginPath();
  ctx.arc(x, y, 5 * unit, 0, 2 * Math.PI);
  ctx.fillStyle = surface;
  ctx.lineWidth = 2 * unit;
  ctx.fill();
  ctx.stroke();
  ctx.restore();
}

/** A canvas cannot read a CSS variable. */
function resolveColour(element: HTMLElement, name: string): string {
  element.style.color = `var(--${name})`;
  return getComputedStyle(element).color;
}
