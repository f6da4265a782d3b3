// Figures as people read them, and elements that hold text as text.

const SVG = "http://www.w3.org/2000/svg";
export const STEPS_A_DAY = 96;

export const byId = (id) => document.getElementById(id);

export function element(tag, className, ...children) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}

// Writing the same text again would clear a selection and make a screen reader repeat it.
export function setText(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

// Rows that have not changed are left alone, so that a button keeps its focus.
export function setChildren(target, children) {
  const same = target.innerHTML === children.map((child) => child.outerHTML).join("");
  if (!same) target.replaceChildren(...children);
}

// A small chart, one unit high and a step wide for each value.
export function strip(steps, outlines) {
  const svg = document.createElementNS(SVG, "svg");
  svg.setAttribute("viewBox", `0 0 ${steps} 1`);
  svg.setAttribute("preserveAspectRatio", "none");
  svg.setAttribute("aria-hidden", "true");
  for (const [className, outline] of Object.entries(outlines)) {
    const path = svg.appendChild(document.createElementNS(SVG, "path"));
    path.setAttribute("class", className);
    path.setAttribute("d", outline);
  }
  return svg;
}

export const bars = (shares) =>
  shares.map((share, step) => (share > 0 ? `M${step} 1v${-share}h1V1z` : "")).join("");

export const number = (value, decimals = 0) =>
  value.toLocaleString("en", { minimumFractionDigits: decimals, maximumFractionDigits: decimals });

export const count = (value, noun) => `${number(value)} ${noun}${value === 1 ? "" : "s"}`;

export const sentence = (text) => `${text[0].toUpperCase()}${text.slice(1)}.`;

export function money(value, currency) {
  const decimals = Math.abs(value) >= 1000 ? { maximumFractionDigits: 0 } : {};
  return value.toLocaleString("en", { style: "currency", currency, ...decimals });
}

export const powerUnit = (mw) =>
  Math.abs(mw) < 10 ? { name: "kW", perMw: 1000 } : { name: "MW", perMw: 1 };

function power(mw) {
  const unit = powerUnit(mw);
  const value = (mw * unit.perMw).toLocaleString("en", { maximumSignificantDigits: 4 });
  return `${value} ${unit.name}`;
}

export const kilowatts = (kw) => power(Number(kw.toFixed(1)) / 1000);

export const energy = (kwh) =>
  Math.abs(kwh) < 10000 ? `${number(kwh)} kWh` : `${number(kwh / 1000, 1)} MWh`;

export const percent = (share) => `${number(100 * share)}%`;

export function ago(moment) {
  const minutes = Math.floor((Date.now() - Date.parse(moment)) / 60000);
  if (minutes < 1) return "just now";
  return minutes < 120 ? `${minutes} min ago` : `${Math.floor(minutes / 60)} h ago`;
}

// Times are on the aggregator's clock, wherever the browser is.
export function clockIn(timeZone) {
  const format = (options) => {
    const formatter = new Intl.DateTimeFormat("en-GB", { timeZone, ...options });
    return (moment) => formatter.format(new Date(moment));
  };
  const hours = { hour: "2-digit", minute: "2-digit", hourCycle: "h23" };
  return {
    time: format(hours),
    day: format({ weekday: "short" }),
    date: format({ weekday: "short", day: "numeric", month: "short" }),
    // Swedish writes dates as a form's field wants them.
    field: (moment) => new Date(moment).toLocaleString("sv", { timeZone }).slice(0, 16),
    dayAndTime: format({ weekday: "short", ...hours }),
    inFull: format({ weekday: "short", ...hours, timeZoneName: "short" }),
  };
}
