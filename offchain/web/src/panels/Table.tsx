import { useState } from "preact/hooks";
import type { Cell, Column, Panel } from "../api/types";
import { formatNumber, formatTime, placesOf, shortCode } from "../format";

const FIRST_ROWS = 8;
const MORE_ROWS = 100;

export function Table({ panel }: { panel: Panel }) {
  const [most, setMost] = useState(FIRST_ROWS);
  const rows = panel.rows.slice(0, most);
  const places = panel.columns.map((_, index) => placesOf(rows.map((row) => row[index] ?? null)));
  return (
    <>
      {/* biome-ignore lint/a11y/noNoninteractiveTabindex: a keyboard must be able to scroll it */}
      <section class="scroller" tabIndex={0} aria-label={`${panel.title}, as a table`}>
        <table>
          <thead>
            <tr>
              {panel.columns.map((column) => (
                <th key={column.name} scope="col" class={column.kind}>
                  {column.name}
                </th>
              ))}
            </tr>
          </thead>
          <tbody>
            {rows.map((row, number) => (
              // biome-ignore lint/suspicious/noArrayIndexKey: rows have no ids, and no state
              <tr key={number}>
                {panel.columns.map((column, index) => (
                  <td key={column.name} class={column.kind} title={titleOf(row[index] ?? null, column)}>
                    {formatCell(row[index] ?? null, column, places[index])}
                  </td>
                ))}
              </tr>
            ))}
          </tbody>
        </table>
      </section>
      {panel.rows.length > most && (
        <button type="button" class="quiet more" onClick={() => setMost(most + MORE_ROWS)}>
          Show more of {formatNumber(panel.rows.length)}
        </button>
      )}
    </>
  );
}

export function formatCell(cell: Cell, column: Column, places = 0): string {
  if (cell === null) return "–";
  if (column.kind === "time") return formatTime(new Date(Number(cell) * 1000));
  if (column.kind === "code") return shortCode(String(cell));
  return column.kind === "number" ? formatNumber(cell, places) : String(cell);
}

const titleOf = (cell: Cell, column: Column) => (cell === null || column.kind === "time" ? undefined : String(cell));
