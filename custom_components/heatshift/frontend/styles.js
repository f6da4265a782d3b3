// Every colour comes from the theme, so light, dark and custom themes all work.
export const STYLES = `
  :host {
    display: block;
    --band: var(--green-color, #4caf50);
    --heat: var(--state-climate-heat-color, #ff6f22);
    --line: var(--primary-text-color);
    --water: var(--teal-color, #009688);
    --price: var(--blue-color, #2196f3);
  }
  ha-card { box-sizing: border-box; height: 100%; padding: 16px; }
  [hidden] { display: none !important; }
  [data-kind="zone"] [data-for="tank"], [data-kind="tank"] [data-for="zone"] { display: none !important; }
  button { all: unset; box-sizing: border-box; cursor: pointer; }
  button:focus-visible { outline: 2px solid var(--primary-color); outline-offset: 2px; }

  header { align-items: center; display: grid; gap: 0 8px; grid-auto-flow: column; grid-template-columns: 1fr; }
  #name {
    font-size: 20px; font-weight: 500; line-height: 24px;
    overflow: hidden; text-overflow: ellipsis; white-space: nowrap;
  }
  #temperature, #left { font-size: 22px; line-height: 32px; white-space: nowrap; }
  #facts { display: flex; flex-wrap: wrap; font-size: 14px; gap: 0 14px; line-height: 22px; }
  #heater::before {
    border: 2px solid var(--secondary-text-color); border-radius: 50%; box-sizing: border-box;
    content: ""; display: inline-block; height: 10px; margin-inline-end: 6px; width: 10px;
  }
  #heater.on::before { background: var(--heat); border-color: var(--heat); }
  #reason, #message {
    color: var(--secondary-text-color); font-size: 14px; line-height: 20px; overflow-wrap: anywhere;
  }
  #reason.trouble {
    background: color-mix(in srgb, var(--warning-color) 20%, transparent); border-radius: 8px;
    color: var(--primary-text-color); font-weight: 500; margin-top: 6px; padding: 6px 12px;
  }
  #faults div {
    background: color-mix(in srgb, var(--error-color) 16%, transparent); border-radius: 8px;
    border-inline-start: 4px solid var(--error-color); font-size: 14px; font-weight: 500;
    line-height: 20px; margin-top: 6px; overflow-wrap: anywhere; padding: 6px 12px;
  }
  #requests { align-items: center; font-size: 13px; line-height: 18px; margin-top: 6px; }
  #full-by { flex: 1; }
  .round {
    border-radius: 50%; color: var(--secondary-text-color); display: grid;
    height: 36px; place-items: center; position: relative; width: 36px; --mdc-icon-size: 20px;
  }
  .round::before {
    background: currentColor; border-radius: 50%; content: ""; inset: 0; opacity: 0.14;
    position: absolute;
  }
  #boost[aria-pressed="true"] { color: var(--heat); }
  #holiday[aria-pressed="true"] { color: var(--primary-color); }

  .panel {
    background: color-mix(in srgb, var(--line) 6%, transparent); border-radius: 8px; display: grid;
    font-size: 13px; gap: 6px; line-height: 18px; margin-top: 10px; padding: 10px 12px;
  }
  #outlook { color: var(--secondary-text-color); }
  #outlook:empty, #holiday-error:empty, #request-error:empty { display: none; }
  progress { appearance: none; border: 0; height: 6px; width: 100%; }
  progress, progress::-webkit-progress-bar { background: var(--divider-color); border-radius: 3px; }
  progress::-webkit-progress-value { background: var(--primary-color); border-radius: 3px; }
  progress::-moz-progress-bar { background: var(--primary-color); border-radius: 3px; }
  label { align-items: center; display: flex; flex-wrap: wrap; gap: 4px 8px; min-height: 32px; }
  #until {
    background: var(--card-background-color); border: 1px solid var(--divider-color);
    border-radius: 6px; color: inherit; flex: 1; font: inherit; font-size: 15px; padding: 6px 8px;
  }
  #whole-home { accent-color: var(--primary-color); height: 18px; margin: 0; width: 18px; }
  #holiday-error, #request-error { color: var(--error-color); font-size: 13px; }
  .actions { display: flex; flex-wrap: wrap; gap: 8px; justify-content: flex-end; }
  .actions button { border-radius: 18px; color: var(--primary-color); font-weight: 500; padding: 9px 14px; }
  .actions .main { background: var(--primary-color); color: var(--text-primary-color); }

  #chart { margin-top: 10px; overflow: hidden; touch-action: pan-y; }
  svg { display: block; }
  svg text { fill: var(--secondary-text-color); font-size: 11px; }
  .grid { stroke: var(--divider-color); stroke-opacity: 0.7; }
  .band { fill: var(--band); fill-opacity: 0.18; }
  .measured, .planned { fill: none; stroke-linejoin: round; stroke-width: 2; }
  .measured { stroke: var(--line); }
  .planned { stroke: var(--heat); stroke-dasharray: 5 2.5; }
  .store { fill: none; stroke: var(--water); stroke-linejoin: round; stroke-width: 2; }
  .store-area { fill: var(--water); fill-opacity: 0.2; }
  .reading { fill: var(--line); }
  .track { fill: var(--line); fill-opacity: 0.06; }
  .heating { fill: var(--heat); }
  .price { fill: none; stroke: var(--price); stroke-width: 1.5; }
  .price-area { fill: var(--price); fill-opacity: 0.18; }
  .now { stroke: var(--secondary-text-color); }
  .cursor { fill: var(--line); fill-opacity: 0.3; }

  /* The read-out lies over the legend, so the card keeps its height under a finger. */
  #key { color: var(--secondary-text-color); display: grid; font-size: 12px; margin-top: 4px; }
  #legend, #readout { grid-area: 1 / 1; line-height: 18px; text-align: center; }
  #readout { color: var(--primary-text-color); }
  #key:has(#readout:not(:empty)) #legend { visibility: hidden; }
  #legend { display: flex; flex-wrap: wrap; font-size: 11px; gap: 0 6px; justify-content: space-evenly; }
  #legend span { align-items: center; display: inline-flex; gap: 4px; }
  #legend span::before { border-radius: 2px; content: ""; height: 10px; width: 10px; }
  #legend [data-text="comfort"]::before { background: var(--band); opacity: 0.35; }
  #legend [data-text="measured"]::before { background: var(--line); height: 2px; }
  #legend [data-text="planned"]::before {
    background: linear-gradient(90deg, var(--heat) 40%, transparent 0 60%, var(--heat) 0);
    height: 2px;
  }
  #legend [data-text="hot_water"]::before { background: var(--water); opacity: 0.6; }
  #legend [data-text="heating"]::before { background: var(--heat); }
  #legend [data-text="price"]::before { background: var(--price); opacity: 0.6; }

  section { border-top: 1px solid var(--divider-color); margin-top: 10px; padding-top: 8px; }
  h3 { font-size: 12px; font-weight: 500; line-height: 16px; margin: 0 0 4px; }
  dl { display: flex; flex-wrap: wrap; gap: 6px 10px; margin: 0; text-align: center; }
  dt { color: var(--secondary-text-color); font-size: 12px; line-height: 16px; }
  dd { font-size: 15px; font-weight: 500; margin: 0; white-space: nowrap; }
  dl div { display: flex; flex: 1; flex-direction: column; justify-content: space-between; }
  #days { align-items: flex-end; flex-direction: row; gap: 2px; height: 36px; justify-content: center; }
  #days span { background: var(--heat); border-radius: 1px; min-height: 1px; width: 6px; }
`;
