import { useEffect, useRef } from "preact/hooks";
import type { Network } from "../api/types";
import { shortCode } from "../format";
import type { Choice, Wallet } from "./useWallet";

interface Props {
  network: Network;
  wallet: Wallet;
  onClose(): void;
}

export function AccountDialog({ network, wallet, onClose }: Props) {
  const dialog = useRef<HTMLDialogElement>(null);
  useEffect(() => dialog.current?.showModal(), []);
  const choose = (choice: Choice) => async () => (await wallet.choose(choice)) && dialog.current?.close();
  const { signer } = wallet;

  return (
    <dialog ref={dialog} class="card chooser" aria-labelledby="chooser-title" onClose={onClose}>
      <header>
        <h2 id="chooser-title">Trade as</h2>
        <button type="button" class="quiet" onClick={() => dialog.current?.close()}>
          Close
        </button>
      </header>
      <h3>Your wallets</h3>
      {wallet.announced.length === 0 && <p class="muted">This browser has no wallet. Add one, and reload the page.</p>}
      <div class="options">
        {wallet.announced.map(({ info }) => (
          <button type="button" key={info.rdns} onClick={choose({ wallet: info.rdns })}>
            {String(info.icon).startsWith("data:image/") && <img src={info.icon} alt="" width={20} height={20} />}
            <bdi>{info.name}</bdi>
          </button>
        ))}
      </div>
      {wallet.problem && (
        <p class="notice bad" role="alert">
          {wallet.problem}
        </p>
      )}
      {network.accounts.length > 0 && <h3>Devnet accounts, which need no wallet</h3>}
      <div class="options">
        {network.accounts.map(({ name, address }) => (
          <button
            type="button"
            key={address}
            aria-pressed={signer?.address === address && !signer.prompts}
            onClick={choose({ devnetAccount: address })}
          >
            {name} <code>{shortCode(address)}</code>
          </button>
        ))}
      </div>
      <button type="button" class="wide" onClick={choose({})}>
        Only watch
      </button>
    </dialog>
  );
}
