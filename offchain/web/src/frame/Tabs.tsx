interface Props {
  label: string;
  /** Each has an id and a label. */
  tabs: readonly (readonly [string, string])[];
  chosen: string;
  onChoose(id: string): void;
}

export function Tabs({ label, tabs, chosen, onChoose }: Props) {
  const step = (event: KeyboardEvent, from: number) => {
    const move = { ArrowLeft: tabs.length - 1, ArrowRight: 1 }[event.key];
    if (move === undefined) return;
    const next = (event.currentTarget as HTMLElement).parentElement?.children[(from + move) % tabs.length];
    (next as HTMLElement).focus();
    (next as HTMLElement).click();
  };
  return (
    <div class="tabs" role="tablist" aria-label={label}>
      {tabs.map(([id, text], index) => (
        <button
          type="button"
          role="tab"
          key={id}
          aria-selected={id === chosen}
          tabIndex={id === chosen ? 0 : -1}
          onClick={() => id !== chosen && onChoose(id)}
          onKeyDown={(event) => step(event, index)}
        >
          {text}
        </button>
      ))}
    </div>
  );
}
