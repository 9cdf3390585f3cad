import { useEffect, useMemo, useState } from "preact/hooks";
import { messageOf } from "../api/request";
import type { Network } from "../api/types";
import { useStored } from "../stored";
import { type Announced, codeOf, type Provider, REJECTED, toHex, UNKNOWN_CHAIN, useAnnounced } from "./providers";
import { devnetSigner, type Signer, walletSigner } from "./signers";

/** With neither, the user only watches. */
export interface Choice {
  wallet?: string;
  devnetAccount?: string;
}

export interface Wallet {
  signer: Signer | null;
  announced: Announced[];
  /** The wallet's chain, if it is not the markets'. */
  wrongChain: number | null;
  problem: string | null;
  /** False if the wallet refused. */
  choose(choice: Choice): Promise<boolean>;
  switchChain(): Promise<void>;
}

export function useWallet(network: Network | undefined): Wallet {
  const announced = useAnnounced();
  const [stored, store] = useStored<Choice>("localStorage", "account");
  const [problem, setProblem] = useState<string | null>(null);
  const choice = stored ?? { devnetAccount: network?.accounts[0]?.address };
  const wallet = announced.find((each) => each.info.rdns === choice.wallet);
  const { address, chainId } = useConnection(wallet?.provider, stored);

  const signer = useMemo(() => {
    if (network && wallet && address) return walletSigner(wallet, address, network.chain_id);
    const account = network?.accounts.find((each) => each.address === choice.devnetAccount);
    return account ? devnetSigner(account.name, account.address) : null;
  }, [network, wallet, address, choice.devnetAccount]);

  const attempt = async (work: () => Promise<unknown> | undefined, ifRejected: string) => {
    setProblem(null);
    try {
      await work();
      return true;
    } catch (error) {
      setProblem(codeOf(error) === REJECTED ? ifRejected : `Your wallet says: ${messageOf(error)}`);
      return false;
    }
  };

  return {
    signer,
    announced,
    problem,
    wrongChain: network && address && chainId !== network.chain_id ? (chainId ?? null) : null,
    async choose(next) {
      const provider = announced.find((each) => each.info.rdns === next.wallet)?.provider;
      const connect = () => provider?.request({ method: "eth_requestAccounts" });
      const isChosen = await attempt(connect, "You declined to connect. Choose the wallet again, or only watch.");
      if (isChosen) store(next);
      return isChosen;
    },
    async switchChain() {
      await attempt(() => wallet && network && switchChain(wallet.provider, network), "You declined to switch.");
    },
  };
}

/** Read without a prompt, so that a reload reconnects. It is read again when `choice` changes. */
function useConnection(provider: Provider | undefined, choice: Choice | null): { address?: string; chainId?: number } {
  const [state, setState] = useState<{ provider?: Provider; address?: string; chainId?: number }>({});
  useEffect(() => {
    if (!provider || !choice) return undefined;
    const read = async () => {
      try {
        const [accounts, chain] = await Promise.all(
          ["eth_accounts", "eth_chainId"].map((method) => provider.request({ method })),
        );
        setState({ provider, address: (accounts as string[])[0], chainId: Number(chain) });
      } catch {
        setState({ provider });
      }
    };
    const events = ["accountsChanged", "chainChanged", "disconnect", "connect"];
    for (const event of events) provider.on?.(event, read);
    void read();
    return () => {
      for (const event of events) provider.removeListener?.(event, read);
    };
  }, [provider, choice]);
  return provider && state.provider === provider ? state : {};
}

async function switchChain(provider: Provider, network: Network): Promise<void> {
  const chainId = toHex(network.chain_id);
  try {
    await provider.request({ method: "wallet_switchEthereumChain", params: [{ chainId }] });
  } catch (error) {
    if (codeOf(error) !== UNKNOWN_CHAIN) throw error;
    if (!network.rpc_url) throw new Error(`it does not know chain ${network.chain_id}; add that in its settings`);
    const nativeCurrency = { name: "Ether", symbol: "ETH", decimals: 18 };
    const chain = { chainId, chainName: "Clearbook devnet", rpcUrls: [network.rpc_url], nativeCurrency };
    await provider.request({ method: "wallet_addEthereumChain", params: [chain] });
  }
}
