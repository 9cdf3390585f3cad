import { useEffect, useMemo, useRef, useState } from "preact/hooks";
import { messageOf, pause, request, Unreachable } from "../api/request";
import type { Intent, Plan, Progress } from "../api/types";
import { formatNumber } from "../format";
import { load, save } from "../stored";
import { codeOf, REJECTED } from "../wallet/providers";
import type { Signer } from "../wallet/signers";

const FOLLOW_MS = 500;
const MOST_STEPS = 70;

/** One action on its way, from the click to its last step. It is stored, so that a reload does not lose it. */
export interface Trade {
  market: string;
  intent: Intent;
  summary: string;
  /** `halted` can go on from where it is. `unsure` may have been sent, so it is never sent again unasked. */
  phase: "preparing" | "prompting" | "mining" | "halted" | "unsure" | "done";
  text: string;
  hash?: string;
  /** The step that was last sent, and whether it ends the trade. */
  step?: string;
  isLast?: boolean;
  /** Whether it was halted by a reload, and not by a setback. */
  isSound?: boolean;
}

export interface Trading {
  trade: Trade | null;
  isBusy: boolean;
  /** How many have ended well. */
  completed: number;
  /** `shown` is the plan that the user agreed to, if they were shown one. */
  start(market: string, intent: Intent, summary: string, shown?: Plan): void;
  /** Null if the trade is not halted, or is another account's. */
  resume: (() => void) | null;
  dismiss(): void;
}

const UNSURE = "If it was sent, it will show under your orders or balances. Look there before you send it again.";

/** Ends a run that the user has dismissed. */
class Dismissed extends Error {}

export function useTrade(signer: Signer | null): Trading {
  const [trade, setTrade] = useState(afterReload);
  const [completed, setCompleted] = useState(0);
  const runs = useRef(0);

  const run = useMemo(
    () => async (first: Trade, work: (now: () => Trade, update: Update) => Promise<void>) => {
      const number = ++runs.current;
      let current = first;
      const update: Update = (change) => {
        if (number !== runs.current) throw new Dismissed();
        current = { ...current, ...change };
        save("sessionStorage", "trade", current);
        setTrade(current);
        if (change.phase === "done") setCompleted((count) => count + 1);
      };
      try {
        await work(() => current, update);
      } catch (error) {
        if (number === runs.current) update(setback(current, error));
      }
    },
    [],
  );

  useEffect(() => {
    const stored = afterReload();
    if (stored?.phase !== "mining") return;
    void run(stored, async (now, update) => {
      await follow(now(), update);
      if (now().phase !== "done")
        update({ phase: "halted", isSound: true, text: "That step is mined. The rest has not been sent." });
    });
  }, [run]);

  const go = (next: Trade, shown?: Plan) => signer && run(next, (now, update) => takeSteps(signer, now, update, shown));
  return {
    trade,
    completed,
    isBusy: trade !== null && ["preparing", "prompting", "mining"].includes(trade.phase),
    start: (market, intent, summary, shown) => go({ market, intent, summary, phase: "preparing", text: "" }, shown),
    resume: trade?.phase === "halted" && trade.intent.owner === signer?.address ? () => go(trade) : null,
    dismiss() {
      runs.current++;
      save("sessionStorage", "trade", null);
      setTrade(null);
    },
  };
}

type Update = (change: Partial<Trade>) => void;

/** The server plans afresh before each step, from the chain's state. So no step is done twice. */
async function takeSteps(signer: Signer, now: () => Trade, update: Update, shown?: Plan): Promise<void> {
  const { market } = now();
  let intent = { ...now().intent, fields: shown?.fields ?? now().intent.fields };
  let taken: string | undefined;
  for (let count = 0; now().phase !== "done"; count++) {
    update({ intent, phase: "preparing", text: "Checking it against the market…", hash: undefined, isSound: false });
    const plan = await request<Plan>(`markets/${market}/plan`, intent);
    const [step] = plan.steps;
    if (!step || count === MOST_STEPS || step.label === taken) {
      throw new Error("The last step did not have its effect. Check it in your wallet, and try again.");
    }
    intent = { ...intent, fields: plan.fields };
    taken = step.label;
    const text = signer.prompts ? `${step.label}: confirm it in your wallet.` : `${step.label}…`;
    update({ intent, summary: plan.summary, phase: "prompting", text, step: taken, isLast: plan.steps.length === 1 });
    if (step.transaction) {
      update({ phase: "mining", hash: await signer.send(market, step.transaction) });
      await follow(now(), update);
    } else if (step.signature) {
      const signatures = [];
      for (const data of step.signature.typed_data) signatures.push(await signer.sign(data));
      const signed = { owner: intent.owner, ticket: step.signature.ticket, signatures };
      const progress = await request<Progress>(`markets/${market}/signed`, signed);
      if (now().isLast) update({ phase: "done", text: progress.text });
    }
  }
}

/** Waits for the transaction through any outage. It throws if that reverted. */
async function follow(trade: Trade, update: Update): Promise<void> {
  for (;;) {
    const progress = await request<Progress>(`markets/${trade.market}/transactions/${trade.hash}`).catch(
      (): Progress => ({ state: "unknown", text: "It was sent, but cannot be checked just now.", gas_used: null }),
    );
    if (progress.state === "failed") throw new Error(progress.text);
    if (progress.state === "done") {
      if (trade.isLast)
        update({ phase: "done", text: `${progress.text} It used ${formatNumber(progress.gas_used)} gas.` });
      return;
    }
    update({ text: `${trade.step}: ${progress.text}` });
    await pause(FOLLOW_MS);
  }
}

function setback(trade: Trade, error: unknown): Partial<Trade> {
  if (codeOf(error) === REJECTED)
    return { phase: "halted", text: "You declined in your wallet, so that was not sent." };
  if (error instanceof Unreachable && trade.phase === "prompting") {
    return { phase: "unsure", text: `The server went away at that moment. ${UNSURE}` };
  }
  return { phase: "halted", text: messageOf(error) };
}

function afterReload(): Trade | null {
  const trade = load<Trade>("sessionStorage", "trade");
  switch (trade?.phase) {
    case "preparing":
      return { ...trade, phase: "halted", isSound: true, text: "The page was reloaded before that was sent." };
    case "prompting":
      return { ...trade, phase: "unsure", text: `The page was reloaded while the wallet was asking. ${UNSURE}` };
    case "done":
      return null;
    default:
      return trade;
  }
}
