import { useEffect, useState } from "preact/hooks";
import type { MarketSummary, Network } from "../api/types";
import { useLive } from "../api/useLive";
import { useResource } from "../api/useResource";
import { Market } from "../pages/Market";
import { Overview } from "../pages/Overview";
import { useStored } from "../stored";
import { goToForm } from "../trading/Ticket";
import { TradeStatus } from "../trading/TradeStatus";
import { useTrade } from "../trading/useTrade";
import { AccountDialog } from "../wallet/AccountDialog";
import { useWallet } from "../wallet/useWallet";
import { Banners } from "./Banners";
import { DevnetBar } from "./DevnetBar";
import { Header } from "./Header";
import type { Session } from "./session";

const DARK = matchMedia("(prefers-color-scheme: dark)");

export function App() {
  const live = useLive();
  const network = useResource<Network>("network", live.connections).data;
  const listVersion = JSON.stringify([live.connections, live.pulse?.markets]);
  const markets = useResource<{ markets: MarketSummary[] }>("markets", listVersion, { gapMs: 500 }).data?.markets;
  const wallet = useWallet(network);
  const trading = useTrade(wallet.signer);
  const [isChoosing, setChoosing] = useState(false);

  const [chosenTheme, setTheme] = useStored<Session["theme"]>("localStorage", "theme");
  const prefersDark = useEvent(DARK, "change", isDark);
  const theme = chosenTheme ?? (prefersDark ? "dark" : "light");
  // Before the children render, since a chart reads its colours as it is made.
  document.documentElement.style.colorScheme = theme;

  const wanted = useEvent(window, "hashchange", marketInAddress);
  const current =
    !wanted && markets?.length === 1 && !live.pulse?.simulation
      ? markets[0]
      : markets?.find((each) => each.name === wanted);
  useEffect(() => {
    document.title = current ? `${current.name} · Clearbook` : "Clearbook";
  }, [current]);

  const session: Session = { live, network, wallet, trading, theme, chooseAccount: () => setChoosing(true) };
  return (
    <>
      {current && (
        <button type="button" class="skip" onClick={goToForm}>
          Skip to the order form
        </button>
      )}
      <Header session={session} markets={markets ?? []} current={current} onTheme={setTheme} />
      {network?.is_devnet && <DevnetBar session={session} clock={current?.clock} />}
      <main>
        <Banners session={session} />
        {current ? (
          <Market key={current.address} session={session} summary={current} />
        ) : (
          <Overview session={session} markets={markets} missing={wanted} />
        )}
      </main>
      <footer>
        {network && <span>Chain {network.chain_id}</span>}
        {current && <code>{current.address}</code>}
        <a href="api/openapi.json">API</a>
      </footer>
      <TradeStatus trading={trading} />
      {isChoosing && network && <AccountDialog network={network} wallet={wallet} onClose={() => setChoosing(false)} />}
    </>
  );
}

const isDark = () => DARK.matches;

function marketInAddress(): string {
  try {
    return decodeURIComponent(location.hash.slice(2));
  } catch {
    return location.hash.slice(2);
  }
}

function useEvent<T>(target: EventTarget, name: string, read: () => T): T {
  const [value, setValue] = useState(read);
  useEffect(() => {
    const update = () => setValue(read);
    target.addEventListener(name, update);
    return () => target.removeEventListener(name, update);
  }, [target, name, read]);
  return value;
}
