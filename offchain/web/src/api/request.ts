import { sentence } from "../format";

const PATIENCE_MS = 60_000;

/** The server could not be reached, so a request may or may not have arrived. */
export class Unreachable extends Error {}

/** Gets a path under api/, or with a body posts to it. An error's message is a sentence for the user. */
export async function request<T>(path: string, body?: object): Promise<T> {
  const post = body && { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  let reply: Response;
  let document: T & { error?: string };
  try {
    reply = await fetch(`api/${path}`, { ...post, signal: AbortSignal.timeout(PATIENCE_MS) });
    document = await reply.json();
  } catch {
    throw new Unreachable("The server does not answer. Try again when it is back.");
  }
  if (!reply.ok) throw new Error(sentence(document.error ?? reply.statusText));
  return document;
}

export function messageOf(error: unknown): string {
  const message = (error as { message?: unknown } | null)?.message;
  return sentence(typeof message === "string" && message ? message.slice(0, 500) : "something went wrong; try again");
}

export const pause = (ms: number) => new Promise((resolve) => setTimeout(resolve, ms));
