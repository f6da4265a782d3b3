// What was planned and what was delivered.
import { call, download } from "./api.js";
import { STEP_MS, colour, draw, stepped, timeAxis } from "./plots.js";
import { STEPS_A_DAY, byId, clockIn, element, energy, money, percent, setChildren } from "./text.js";

// History changes only as slots end and homes report them.
const FRESH_MS = 15000;
const STEPS_DRAWN = 2 * STEPS_A_DAY;
const KW_PER_KWH_A_STEP = 4;
let latest = { at: -Infinity };

export async function fetchHistory() {
  if (performance.now() - latest.at > FRESH_MS) {
    const first = new Date(Date.now() - 3 * STEPS_A_DAY * STEP_MS).toISOString().slice(0, 10);
    const queries = ["by=day", "by=event", `by=slot&first=${first}`];
    const [days, events, slots] = await Promise.all(queries.map((by) => call(`delivery?${by}`)));
    latest = { at: performance.now(), days, events, slots };
  }
  return latest;
}

function drawSlots(slots, timezone) {
  const stepOf = ({ start }) => Date.parse(start) / STEP_MS;
  const end = stepOf(slots.at(-1)) + 1;
  const first = Math.max(stepOf(slots[0]), end - STEPS_DRAWN);
  const byStep = new Map(slots.map((slot) => [stepOf(slot), slot]));
  const start = new Date(first * STEP_MS).toISOString();
  const { labels, xaxis } = timeAxis("history-chart", start, end - first, timezone);
  const trace = (name, key, ...style) => {
    const values = labels.slice(1).map((_, step) => byStep.get(first + step)?.[key] ?? null);
    return stepped(name, values, KW_PER_KWH_A_STEP, labels, ...style);
  };
  const planLine = { color: colour("price"), width: 1.25 };
  const traces = slots.some((slot) => slot.delivered_kwh !== null)
    ? [
        trace("Baseline", "baseline_kwh", { color: colour("base"), width: 1.5 }),
        trace("Planned", "reported_planned_kwh", planLine),
        trace("Delivered", "delivered_kwh", { color: colour("heat") }),
      ]
    : [trace("Planned, by all homes", "planned_kwh", planLine)];
  const yaxis = { rangemode: "tozero", ticksuffix: " kW " };
  draw("history-chart", traces, { xaxis, yaxis, showlegend: true });
}

function row(day, clock, currency) {
  const figure = (kwh) => (kwh === null ? "–" : energy(kwh));
  const isPriced = day.baseline_cost !== null && day.delivered_cost !== null;
  const saved = isPriced ? money(day.baseline_cost - day.delivered_cost, currency) : "–";
  return element(
    "tr",
    "",
    element("td", "", clock.date(day.start), clock.time(day.end) === "00:00" ? "" : ", so far"),
    element("td", "number", percent(day.share_reporting)),
    element("td", "number wide", figure(day.reported_planned_kwh)),
    element("td", "number wide", figure(day.baseline_kwh)),
    element("td", "number", figure(day.delivered_kwh)),
    element("td", "number", saved),
  );
}

export function showHistory({ timezone, currency }, { days, slots }) {
  byId("no-history").hidden = days.length > 0;
  byId("history").hidden = days.length === 0;
  byId("history-chart").hidden = slots.length === 0;
  const clock = clockIn(timezone);
  setChildren(byId("days"), days.map((day) => row(day, clock, currency)).reverse());
  if (slots.length) drawSlots(slots, timezone);
}

export function watchDownloads(act) {
  for (const button of byId("downloads").querySelectorAll("button")) {
    const by = button.value;
    button.onclick = () =>
      act("history-problem", () => download(`delivery.csv?by=${by}`, `delivery-by-${by}.csv`));
  }
}
