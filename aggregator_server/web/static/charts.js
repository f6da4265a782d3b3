// The charts of what is planned.
import { STEP_MS, bands, colour, draw, filled, stepped, timeAxis } from "./plots.js";
import { byId, powerUnit, setText } from "./text.js";

export const KWH_PER_MWH = 1000;
const ROOM_FOR_LABELS = 1.12;
// A limit further above the load than this would flatten the chart.
const FURTHEST_LIMIT = 2.5;

function gapsIn(missing) {
  const gaps = [];
  missing.forEach((isMissing, step) => {
    if (isMissing && missing[step - 1]) gaps.at(-1).end = step + 1;
    else if (isMissing) gaps.push({ start: step, end: step + 1, tone: "warning" });
  });
  if (gaps.length) gaps.at(-1).text = "No forecast";
  return gaps;
}

function eventsIn(outlook, events) {
  const step = (moment) => (Date.parse(moment) - Date.parse(outlook.start)) / STEP_MS;
  const ahead = events
    .filter(({ state, feeder }) => feeder === null && ["upcoming", "active"].includes(state))
    .map(({ start, end }) => ({ start: Math.max(step(start), 0), end: step(end), tone: "price" }))
    .filter(({ start }) => start < outlook.fleet_kw.length);
  if (ahead.length) ahead.at(-1).text = "Event";
  return ahead;
}

// Returns the unit, and an axis with room for the loads and for any limit that is near them.
function powerAxis(loadsMw, limitsMw) {
  const highest = Math.max(...loadsMw.map(Math.abs));
  const near = limitsMw.filter((mw) => mw !== null && (!highest || mw < FURTHEST_LIMIT * highest));
  const unit = powerUnit(highest);
  const top = ROOM_FOR_LABELS * Math.max(highest, ...near) * unit.perMw || 1;
  return { unit, yaxis: { range: [Math.min(0, ...loadsMw) * unit.perMw, top] } };
}

function limitLine(limits, scale, labels) {
  const line = { color: colour("bad"), width: 1.5, dash: "dash" };
  return limits.some((limit) => limit !== null) ? [stepped("Limit", limits, scale, labels, line)] : [];
}

function drawFleet({ outlook, timezone }, events) {
  const { fleet_kw: planned, fleet_before_kw: before, fleet_limit_kw: limits } = outlook;
  const { labels, xaxis } = timeAxis("fleet-chart", outlook.start, planned.length, timezone);
  const inMw = (values) => values.map((kw) => (kw === null ? null : kw / 1000));
  const { unit, yaxis } = powerAxis(inMw([...planned, ...before]), inMw(limits));
  const scale = unit.perMw / 1000;
  setText(byId("fleet-unit"), unit.name);
  const traces = [
    ...limitLine(limits, scale, labels),
    stepped("Before this run", before, scale, labels, { color: colour("base"), width: 1.25 }),
    stepped("Planned", planned, scale, labels, { color: colour("heat") }, filled("tozeroy", "heat-wash")),
  ];
  draw("fleet-chart", traces, { xaxis, yaxis, ...bands(eventsIn(outlook, events)) });
}

// Steering prices are left out: they are nobody's bill, and a wall's would flatten the chart.
function drawPrices({ outlook, timezone, currency, pricing }) {
  const prices = outlook.energy_prices;
  const { labels, xaxis } = timeAxis("price-chart", outlook.start, prices.length, timezone);
  setText(byId("price-unit"), `${currency} per MWh`);
  const trace = stepped("Energy", prices, KWH_PER_MWH, labels, { color: colour("price") });
  const gaps = pricing === "market" ? gapsIn(outlook.forecast_missing) : [];
  draw("price-chart", [trace], { xaxis, yaxis: { nticks: 4 }, ...bands(gaps) });
}

function drawDemand({ outlook, peak_limit_mw: limitMw, timezone }) {
  const { net_demand_mw: net, before_mw: before, after_mw: after } = outlook;
  const { labels, xaxis } = timeAxis("demand-chart", outlook.start, after.length, timezone);
  const { unit, yaxis } = powerAxis([...net, ...before, ...after], [limitMw]);
  setText(byId("demand-unit"), unit.name);
  const trace = (name, values, ...style) => stepped(name, values, unit.perMw, labels, ...style);
  const traces = [
    trace("Net demand", net, { color: colour("base"), width: 1 }, filled("tozeroy", "base-wash")),
    trace("After", after, { color: colour("heat") }, filled("tonexty", "heat-wash")),
    trace("Before", before, { color: colour("muted"), width: 1.25 }),
    ...limitLine(Array(after.length).fill(limitMw), unit.perMw, labels),
  ];
  draw("demand-chart", traces, { xaxis, yaxis, ...bands(gapsIn(outlook.forecast_missing)) });
}

export function drawOutlook(overview, events) {
  const { outlook, pricing } = overview;
  byId("no-outlook").hidden = outlook !== null;
  byId("charts").hidden = byId("demand-chart").hidden = outlook === null;
  byId("grid").hidden = pricing !== "curve";
  if (outlook === null) return;
  drawFleet(overview, events);
  drawPrices(overview);
  if (pricing === "curve") drawDemand(overview);
}

export function drawCost({ run, currency }) {
  const costs = run?.cost_by_round ?? [];
  byId("cost-chart").hidden = costs.length < 2;
  if (costs.length < 2) return;
  const line = { color: colour("heat"), width: 2 };
  const trace = { name: "Cost", y: costs, mode: "lines+markers", line, hovertemplate: "%{y:,.2f}" };
  const title = { text: `Steering cost in ${currency}, by round`, font: { size: 12 }, standoff: 6 };
  draw("cost-chart", [trace], {
    xaxis: { title, dtick: Math.ceil(costs.length / 8) },
    yaxis: { nticks: 4 },
  });
}
