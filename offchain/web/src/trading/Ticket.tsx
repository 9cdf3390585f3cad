import { useEffect, useRef, useState } from "preact/hooks";
import type { Field, Fields, MarketView, Plan } from "../api/types";
import { useResource } from "../api/useResource";
import type { Session } from "../frame/session";
import { Tabs } from "../frame/Tabs";
import { useStored } from "../stored";
import { FieldInput } from "./FieldInput";
import { Preview } from "./Preview";

interface Props {
  session: Session;
  market: string;
  view: MarketView;
  /** It changes whenever a preview might. */
  version: string;
  isStale: boolean;
  signed: boolean;
  onSigned(signed: boolean): void;
  /** A price that the user has picked elsewhere on the page. */
  picked: { price: string } | null;
}

/** The forms that the market offers, with a preview of what each would do. */
export function Ticket({ session, market, view, version, isStale, signed, onSigned, picked }: Props) {
  const { wallet, trading } = session;
  const [draft, setDraft] = useStored<{ action: string; typed: Fields }>("sessionStorage", `draft.${market}`);
  const form = view.forms.find((each) => each.action === draft?.action) ?? view.forms[0];
  const [action, formFields] = [form?.action ?? "", form?.fields ?? []];
  // Defaults follow the market until the user types, and then hold still.
  const fields = Object.fromEntries(formFields.map((each) => [each.name, draft?.typed[each.name] ?? each.default]));
  const type = (name: string, value: string) => setDraft({ action, typed: { ...fields, [name]: value } });

  const canSign = view.signed_actions.includes(action);
  const intent = wallet.signer && { owner: wallet.signer.address, action, fields, signed: signed && canSign };
  const isComplete = formFields.every((each) => each.if_blank !== null || fields[each.name]?.trim());
  const canAsk = intent && isComplete && !trading.isBusy;
  const preview = useResource<Plan>(canAsk ? `markets/${market}/plan` : null, version, {
    body: intent ?? undefined,
    delayMs: 200,
    gapMs: 1000,
  });
  const plan = preview.error ? undefined : preview.data;
  const endedRound = useEndedRound(view.clock?.label, Boolean(fields.amount) && action === "order" && !trading.isBusy);

  const latest = useRef({ type, action, trade: trading.trade });
  latest.current = { type, action, trade: trading.trade };
  useEffect(() => {
    if (picked && latest.current.action === "order") latest.current.type("price", picked.price);
  }, [picked]);
  const completed = useRef(trading.completed);
  useEffect(() => {
    const { trade, action, type } = latest.current;
    if (completed.current !== trading.completed && trade?.market === market && trade.intent.action === action) {
      type("amount", "");
    }
    completed.current = trading.completed;
  }, [trading.completed, market]);

  const isReady = plan && !isStale && !trading.isBusy && wallet.wrongChain === null;
  const submit = (event: Event) => {
    event.preventDefault();
    if (isReady && intent) trading.start(market, intent, plan.summary, plan);
  };
  const labelOf = (name: string) =>
    formFields.find((each) => each.name === name)?.choices.find((each) => each.value === fields[name])?.label;
  const unitOf = (field: Field) => field.unit || field.unit_from.map(labelOf).join(" per ");

  return (
    <section class="card ticket" id="trade" tabIndex={-1} aria-label="Trade">
      <Tabs
        label="Action"
        tabs={view.forms.map((each) => [each.action, each.label])}
        chosen={action}
        onChoose={(next) => setDraft({ action: next, typed: {} })}
      />
      <form onSubmit={submit}>
        {formFields.map((each) => (
          <FieldInput
            key={each.name}
            field={each}
            value={fields[each.name] ?? ""}
            unit={unitOf(each)}
            onChange={(value) => type(each.name, value)}
          />
        ))}
        {canSign && (
          <label class="check">
            <input type="checkbox" checked={signed} onChange={(event) => onSigned(event.currentTarget.checked)} />
            Sign it, and pay no gas
          </label>
        )}
        <div class="remarks" aria-live="polite">
          {endedRound && (
            <p class="notice">
              {endedRound} ended while you were typing. This order is for {view.clock?.label.toLowerCase()}.
            </p>
          )}
          {preview.error && !isStale && <p class="notice bad">{preview.error}</p>}
          {isStale && <p class="notice">Trading waits until the figures are fresh again.</p>}
        </div>
        {plan && !isStale && <Preview plan={plan} />}
        {!wallet.signer ? (
          <button type="button" class="primary wide" onClick={session.chooseAccount}>
            Connect to trade
          </button>
        ) : wallet.wrongChain !== null ? (
          <button type="button" class="primary wide" onClick={wallet.switchChain}>
            Switch chain to trade
          </button>
        ) : (
          <button type="submit" class="primary wide" aria-disabled={!isReady}>
            {action === "order" ? "Place order" : form?.label}
          </button>
        )}
      </form>
    </section>
  );
}

export const goToForm = () => document.getElementById("trade")?.focus();

/** The round in which the user began to type, once it has ended. */
function useEndedRound(round: string | undefined, isTyping: boolean): string | undefined {
  const [began, setBegan] = useState<string>();
  useEffect(() => setBegan((old) => (isTyping ? (old ?? round) : undefined)), [isTyping, round]);
  return isTyping && began !== round ? began : undefined;
}
