import type { Cell } from "./api/types";

const THIN_SPACE = "\u202f";
const SHOWN_DECIMALS = 6;

/**
 * Works on the digits alone, so that nothing is rounded. Thousands are set off by spaces, which cannot be taken for a
 * decimal comma. A long fraction ends in an ellipsis, and a short one is padded to `places`.
 */
export function formatNumber(cell: Cell, places = 0): string {
  if (cell === null) return "–";
  const parts = /^(-?)(\d+)(?:\.(\d+))?$/.exec(String(cell));
  if (!parts) return String(cell);
  const [, sign, whole = "", fraction = ""] = parts;
  const grouped = whole.length > 4 ? whole.replace(/\B(?=(\d{3})+$)/g, THIN_SPACE) : whole;
  const most = Math.max(SHOWN_DECIMALS, whole === "0" ? fraction.search(/[1-9]/) + 5 : 0);
  const shown = fraction.length > most ? `${fraction.slice(0, most)}…` : fraction.padEnd(places, "0");
  return `${sign ? "−" : ""}${grouped}${shown && "."}${shown}`;
}

/** How many decimals line these up. */
export function placesOf(cells: Cell[]): number {
  return Math.min(SHOWN_DECIMALS, Math.max(0, ...cells.map((cell) => String(cell).split(".")[1]?.length ?? 0)));
}

const CLOCK = new Intl.DateTimeFormat(undefined, { timeStyle: "medium", hourCycle: "h23" });
const DATE = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "short", hourCycle: "h23" });

export function formatTime(time: Date): string {
  if (Number.isNaN(time.getTime())) return "–";
  return (time.toDateString() === new Date().toDateString() ? CLOCK : DATE).format(time);
}

export function formatDuration(seconds: number): string {
  const two = (part: number) => String(Math.floor(part) % 60).padStart(2, "0");
  if (seconds >= 2 * 86400) return `${Math.floor(seconds / 86400)} days`;
  if (seconds >= 3600) return `${Math.floor(seconds / 3600)}:${two(seconds / 60)}:${two(seconds)}`;
  return `${Math.floor(seconds / 60)}:${two(seconds)}`;
}

export const shortCode = (code: string) => `${code.slice(0, 6)}…${code.slice(-4)}`;

/** The server's errors start in lower case, have no full stop, and spell out addresses. */
export function sentence(error: string): string {
  const text = error.replace(/\b0x[0-9a-fA-F]{40}\b/g, shortCode);
  return `${text.charAt(0).toUpperCase()}${text.slice(1)}${/[.!?]$/.test(text) ? "" : "."}`;
}
