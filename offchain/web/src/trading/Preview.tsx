import type { Plan } from "../api/types";
import { formatNumber } from "../format";
import { Amount } from "../panels/Amount";

export function Preview({ plan }: { plan: Plan }) {
  return (
    <div class="preview">
      <p>{plan.summary}</p>
      <dl>
        {plan.facts.map((fact) => (
          <div key={`${fact.label} ${fact.unit}`}>
            <dt>{fact.label}</dt>
            <dd>
              <Amount figure={fact} />
            </dd>
          </div>
        ))}
      </dl>
      <ol>
        {plan.steps.map((step) => (
          <li key={step.label}>
            <span>{step.label}</span>
            <span class="muted">{gasOf(step.gas)}</span>
          </li>
        ))}
      </ol>
    </div>
  );
}

function gasOf(gas: number | null): string {
  if (gas === null) return "gas known later";
  return gas ? `≈ ${formatNumber(gas)} gas` : "no gas";
}
