// The overview in words and figures.
import { KWH_PER_MWH } from "./charts.js";
import {
  byId,
  clockIn,
  count,
  element,
  kilowatts,
  money,
  number,
  sentence,
  setText,
} from "./text.js";

const ENDINGS = {
  equilibrium: "no home could save more",
  tolerance: "the last round saved almost nothing",
  max_rounds: "it reached the limit on rounds",
  deadline: "it ran out of time",
  no_homes: "no homes were taking part",
};

const isOpen = (run) => run !== null && run.phase !== "closed";

export function showAlerts(health, tone, alerts) {
  Object.assign(byId("health"), { hidden: false, className: `pill ${tone}`, textContent: health });
  const made = alerts.map(([kind, title, text]) =>
    element("p", `alert ${kind}`, element("b", "", title), text),
  );
  const text = made.map((alert) => alert.textContent).join("");
  if (byId("alerts").textContent !== text) byId("alerts").replaceChildren(...made);
}

function showProblems({ alerts }) {
  const shown = alerts.map(({ stops_runs: stops, title, text }) => [
    stops ? "bad" : "warning",
    title,
    sentence(text),
  ]);
  if (alerts.some((alert) => alert.stops_runs)) showAlerts("Paused", "bad", shown);
  else if (alerts.length) showAlerts("Needs attention", "warning", shown);
  else showAlerts("Live", "good", shown);
}

function showTile(name, figure = "–", remark = "") {
  setText(byId(`tile-${name}`).querySelector("b"), figure);
  setText(byId(`tile-${name}`).querySelector("p"), remark);
}

function peakChange(before, after) {
  if (before <= 0 || after === before) return `${kilowatts(before)} before this run`;
  const change = number(Math.abs(100 * (after / before - 1)), 1);
  return `${change}% ${after < before ? "down" : "up"} from ${kilowatts(before)}`;
}

function showHeadroom({ outlook, feeders_over_limit: over }, [tightest]) {
  const room = (outlook?.fleet_limit_kw ?? []).map((limit, step) =>
    limit === null ? Infinity : limit - outlook.fleet_kw[step],
  );
  const [fleetKw, feederKw] = [Math.min(...room), tightest?.headroom_kw ?? Infinity];
  const least = Math.min(fleetKw, feederKw);
  byId("tile-headroom").classList.toggle("bad", least < 0);
  if (least === Infinity) return showTile("headroom", "–", "no limit is set");
  const place = fleetKw <= feederKw ? "for the whole fleet" : `on ${tightest.feeder}`;
  showTile("headroom", kilowatts(least), place + (over ? `; ${count(over, "feeder")} over` : ""));
}

function showTiles({ homes, outlook, currency }) {
  const enrolled = homes.enrolled === null ? "" : `, ${number(homes.enrolled)} enrolled`;
  showTile("homes", number(homes.taking_part), `${number(homes.scheduled)} scheduled${enrolled}`);
  if (outlook === null) return ["peak", "price"].forEach((name) => showTile(name));
  const peak = Math.max(...outlook.fleet_kw);
  showTile("peak", kilowatts(peak), peakChange(Math.max(...outlook.fleet_before_kw), peak));
  const prices = outlook.energy_prices;
  const [now, low, high] = [prices[0], Math.min(...prices), Math.max(...prices)].map((price) =>
    money(price * KWH_PER_MWH, currency),
  );
  showTile("price", now, `now; ${low} to ${high} ahead`);
}

function describeRun({ run, round, homes, next_run: nextRun, timezone }) {
  const clock = clockIn(timezone);
  const next = nextRun ? `The next opens ${clock.dayAndTime(nextRun)}.` : "";
  if (run === null) return ["No run has opened yet.", next];
  if (run.phase === "gathering") {
    return ["Gathering homes", `${count(homes.taking_part, "home")} so far.`];
  }
  if (run.phase === "taking_turns") {
    const turns = `${number(round.done)} of ${count(round.size, "turn")}`;
    return [`Round ${run.rounds + 1}`, `${turns}, ${number(round.in_flight)} in flight.`];
  }
  const length = run.rounds ? `${count(run.rounds, "round")}. ` : "";
  return [`Closed at ${clock.time(run.closed)}: ${ENDINGS[run.ending]}.`, length + next];
}

function showRun(overview) {
  const { run, round, currency } = overview;
  const [state, detail] = describeRun(overview);
  setText(byId("run-title"), run ? `Run ${run.id}` : "Runs");
  setText(byId("run-state"), state);
  setText(byId("run-detail"), detail);
  const saved = run?.bill_saved ?? 0;
  const change = `${money(Math.abs(saved), currency)} ${saved > 0 ? "cheaper" : "dearer"}`;
  setText(byId("run-saved"), saved ? `${change} than the plans that homes declared.` : "");
  const progress = { hidden: !isOpen(run), max: round.size || 1, value: round.done };
  Object.assign(byId("round"), progress);
  byId("start-run").disabled = isOpen(run);
  for (const figure of byId("turns").querySelectorAll("dd")) {
    setText(figure, number(run?.[figure.id] ?? 0));
  }
}

function showSettings({ peak_limit_mw: limit, homes, broker, timezone, dropped, spread, demo }) {
  byId("demo").hidden = !demo;
  const state = limit === null ? "No limit is set." : `The limit is ${limit} MW.`;
  setText(byId("limit-state"), `${state} It counts net demand as well as the homes.`);
  byId("lift-limit").disabled = limit === null;
  byId("search").placeholder = homes.enrolled === null ? "Find by id" : "Find by name or id";
  const drops = Object.entries(dropped)
    .filter(([, messages]) => messages > 0)
    .map(([reason, messages]) => `${number(messages)} ${reason.replaceAll("_", " ")}`);
  const facts = [
    `Broker ${broker}`,
    spread === null ? "Prices from the cost curve" : `Market prices, spread ${spread}`,
    `Times in ${timezone}`,
    `Messages dropped: ${drops.join(", ") || "none"}`,
  ];
  setText(byId("footer"), facts.join(" · "));
}

export function showSummary(overview, feeders) {
  showHeadroom(overview, feeders);
  for (const show of [showProblems, showTiles, showRun, showSettings]) show(overview);
}
