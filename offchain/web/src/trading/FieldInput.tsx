import type { Field } from "../api/types";

interface Props {
  field: Field;
  value: string;
  unit: string;
  onChange(value: string): void;
}

const SIDES = ["bid", "ask"];

/** A number goes to the server as it was typed. */
export function FieldInput({ field, value, unit, onChange }: Props) {
  const id = `field-${field.name}`;
  if (field.choices.length > 0 && field.choices.every((each) => SIDES.includes(each.value))) {
    return (
      <fieldset class="sides">
        <legend class="unseen">{field.label}</legend>
        {field.choices.map((each) => (
          <label key={each.value} class={each.value}>
            <input type="radio" name={id} checked={each.value === value} onChange={() => onChange(each.value)} />
            {each.label}
          </label>
        ))}
      </fieldset>
    );
  }
  return (
    <div class={field.choices.length > 0 ? "field choice" : "field"}>
      <label for={id}>{field.label}</label>
      {field.choices.length > 0 ? (
        <select id={id} value={value} onChange={(event) => onChange(event.currentTarget.value)}>
          {field.choices.map((each) => (
            <option key={each.value} value={each.value}>
              {each.label}
            </option>
          ))}
        </select>
      ) : (
        <div class="with-unit">
          <input
            id={id}
            inputMode="decimal"
            autoComplete="off"
            maxLength={100}
            placeholder={field.if_blank ?? "0"}
            aria-describedby={`${id}-unit`}
            value={value}
            onInput={(event) => onChange(event.currentTarget.value)}
          />
          <bdi id={`${id}-unit`}>{unit}</bdi>
        </div>
      )}
    </div>
  );
}
