import type { Network } from "../api/types";
import type { Live } from "../api/useLive";
import type { Trading } from "../trading/useTrade";
import type { Wallet } from "../wallet/useWallet";

/** What every part of the page shares. */
export interface Session {
  live: Live;
  network: Network | undefined;
  wallet: Wallet;
  trading: Trading;
  theme: "light" | "dark";
  chooseAccount(): void;
}

export const linkTo = (market: string) => `#/${encodeURIComponent(market)}`;
