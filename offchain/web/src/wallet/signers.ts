import { request } from "../api/request";
import type { TransactionRequest } from "../api/types";
import { type Announced, toHex } from "./providers";

/** Whoever trades: a browser wallet's account, or one of a devnet's. */
export interface Signer {
  name: string;
  address: string;
  /** Whether it asks the user before it signs. */
  prompts: boolean;
  /** Gives the transaction's hash. */
  send(market: string, transaction: TransactionRequest): Promise<string>;
  sign(typedData: object): Promise<string>;
}

export function devnetSigner(name: string, owner: string): Signer {
  const post = async (path: string, body: object) =>
    (await request<{ result: string }>(`devnet/${path}`, { owner, ...body })).result;
  return {
    name,
    address: owner,
    prompts: false,
    send: (market, transaction) => post("send", { market, ...transaction }),
    sign: (typedData) => post("sign", { typed_data: typedData }),
  };
}

export function walletSigner({ info, provider }: Announced, address: string, chainId: number): Signer {
  const ask = async (method: string, ...params: unknown[]) => {
    // The user may have switched since the last step, and not every wallet checks a transaction's chain.
    if (Number(await provider.request({ method: "eth_chainId" })) !== chainId) {
      throw new Error(`Your wallet is on another chain. Switch it to chain ${chainId}, and try again.`);
    }
    return String(await provider.request({ method, params }));
  };
  return {
    name: info.name,
    address,
    prompts: true,
    send: (_, transaction) => ask("eth_sendTransaction", { ...transaction, from: address, chainId: toHex(chainId) }),
    sign: (typedData) => ask("eth_signTypedData_v4", address, JSON.stringify(typedData)),
  };
}
