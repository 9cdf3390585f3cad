import type { Figure } from "../api/types";
import { formatNumber } from "../format";

export function Amount({ figure: { value, unit } }: { figure: Pick<Figure, "value" | "unit"> }) {
  return (
    <span class="amount" title={value === null ? undefined : String(value)}>
      {formatNumber(value)}
      {value !== null && unit && <bdi> {unit}</bdi>}
    </span>
  );
}
