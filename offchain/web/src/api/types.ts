// The API's documents, as api/openapi.json describes them. An amount is a string, and stays one.

export type Cell = string | number | null;
export type Fields = Record<string, string>;

export interface Column {
  name: string;
  kind: "text" | "number" | "time" | "code";
}

export interface Panel {
  id: string;
  title: string;
  kind: "table" | "curves" | "ladder" | "line" | "scatter" | "flows";
  section: "now" | "past" | "gas";
  columns: Column[];
  rows: Cell[][];
  empty: string;
  note: string | null;
  crossing: [string, string] | null;
}

export interface Figure {
  label: string;
  value: Cell;
  unit: string;
}

export interface Clock {
  label: string;
  deadline: number | null;
  seconds: number;
  text: string;
  overdue: Button | null;
}

export interface Field {
  name: string;
  label: string;
  choices: { value: string; label: string }[];
  default: string;
  unit: string;
  unit_from: string[];
  if_blank: string | null;
}

export interface Form {
  action: string;
  label: string;
  fields: Field[];
}

export interface MarketView {
  title: string;
  about: string;
  clock: Clock | null;
  figures: Figure[];
  panels: Panel[];
  forms: Form[];
  signed_actions: string[];
}

export interface MarketSummary {
  name: string;
  venue: string;
  address: string;
  title: string | null;
  about: string | null;
  headline: Figure | null;
  clock: Clock | null;
}

export interface Button {
  action: string;
  label: string;
  fields: Fields;
}

export interface OrderStory {
  label: string;
  terms: string;
  outcome: "waiting" | "open" | "part filled" | "filled" | "not filled" | "cancelled";
  why: string;
  buttons: Button[];
}

export interface AccountView {
  balances: Panel;
  orders: OrderStory[];
  buttons: Button[];
}

export interface Intent {
  owner: string;
  action: string;
  fields: Fields;
  signed: boolean;
}

export interface TransactionRequest {
  to: string;
  data: string;
  value: string;
  gas: string | null;
}

export interface Step {
  label: string;
  gas: number | null;
  transaction: TransactionRequest | null;
  signature: { typed_data: object[]; ticket: object } | null;
}

export interface Plan {
  summary: string;
  facts: Figure[];
  steps: Step[];
  fields: Fields;
}

export interface Progress {
  state: "unknown" | "pending" | "done" | "failed";
  text: string;
  gas_used: number | null;
}

export interface Network {
  chain_id: number;
  is_devnet: boolean;
  accounts: { name: string; address: string }[];
  rpc_url: string | null;
}

export interface Pulse {
  block: number;
  time: number;
  problem: string | null;
  markets: Record<string, { revision: string | null; problem: string | null }>;
  simulation: { paused: boolean; coming: string[] } | null;
}
