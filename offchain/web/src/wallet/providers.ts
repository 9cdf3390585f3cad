import { useEffect, useState } from "preact/hooks";

/** EIP-1193. */
export interface Provider {
  request(call: { method: string; params?: unknown[] }): Promise<unknown>;
  on?(event: string, listener: () => void): void;
  removeListener?(event: string, listener: () => void): void;
}

/** EIP-6963. */
export interface Announced {
  info: { name: string; icon: string; rdns: string };
  provider: Provider;
}

/** The browser's wallets, as they announce themselves. */
export function useAnnounced(): Announced[] {
  const [wallets, setWallets] = useState<Announced[]>([]);
  useEffect(() => {
    const add = (event: Event) => {
      const wallet = (event as CustomEvent<Announced | undefined>).detail;
      if (!wallet?.info?.rdns || !wallet.provider) return;
      setWallets((old) => (old.some((each) => each.info.rdns === wallet.info.rdns) ? old : [...old, wallet]));
    };
    addEventListener("eip6963:announceProvider", add);
    dispatchEvent(new Event("eip6963:requestProvider"));
    return () => removeEventListener("eip6963:announceProvider", add);
  }, []);
  return wallets;
}

export const REJECTED = 4001;
export const UNKNOWN_CHAIN = 4902;
export const codeOf = (error: unknown) => (error as { code?: unknown } | null)?.code;
export const toHex = (number: number) => `0x${number.toString(16)}`;
