import { call } from "./api.js";
import {
  STEPS_A_DAY,
  ago,
  bars,
  byId,
  element,
  number,
  sentence,
  setChildren,
  setText,
  strip,
} from "./text.js";

const PAGE_SIZE = 10;
const TYPING_PAUSE_MS = 250;
const STATES = {
  taking_part: ["good", "Taking part"],
  offline: ["warning", "Offline"],
  no_schedule: ["", "No schedule"],
};
const REFUSALS = { over_power: "It declares more than its enrolled power." };

// The id after which each page so far began, so that Previous can go back.
let cursors = [""];
let next = null;
let latestRequest = 0;

function stateOf(home) {
  const [tone, state] = home.refusal ? ["bad", "Refused"] : STATES[home.state];
  const skew = home.clock_skew_seconds;
  const notes = [
    home.refusal && (REFUSALS[home.refusal] ?? sentence(home.refusal.replaceAll("_", " "))),
    skew && `Clock ${number(Math.abs(skew))} s ${skew > 0 ? "fast" : "slow"}`,
  ];
  const lines = notes.filter(Boolean).map((note) => element("p", "muted", note));
  return [element("span", `pill ${tone}`, state), ...lines];
}

function row(home) {
  const figure = (value, unit) => (home.zones ? `${number(value, 1)} ${unit}` : "–");
  const name = element("td", "", element("bdi", "", home.name ?? home.id));
  name.title = home.name ? `${home.name} (${home.id})` : home.id;
  const shares = home.heating_kw.slice(0, STEPS_A_DAY).map((kw) => kw / home.power_kw);
  return element(
    "tr",
    "",
    name,
    element("td", "", ...stateOf(home)),
    element("td", "wide name", element("bdi", "", home.feeder ?? "–")),
    element("td", "number wide", figure(home.power_kw, "kW")),
    element("td", "number wide", figure(home.planned_kwh, "kWh")),
    element("td", "plan", strip(STEPS_A_DAY, { load: bars(shares) })),
    element("td", "number wide muted", home.last_heard ? ago(home.last_heard) : "–"),
  );
}

export async function refreshHomes() {
  const request = ++latestRequest;
  const search = byId("search").value;
  const query = new URLSearchParams({ search, after: cursors.at(-1), limit: PAGE_SIZE });
  const page = await call(`homes?${query}`);
  if (request !== latestRequest) return;
  next = page.next;
  const rows = page.homes.map(row);
  setChildren(byId("homes"), rows);
  const none = search.trim() ? "No home matches." : "No home has declared a schedule.";
  setText(byId("page"), rows.length || cursors.length > 1 ? `Page ${cursors.length}` : none);
  byId("previous").disabled = cursors.length === 1;
  byId("next").disabled = next === null;
}

export function watchHomeControls(onFailure) {
  const goTo = (newCursors) => {
    [cursors, next] = [newCursors, null];
    refreshHomes().catch(onFailure);
  };
  let typing;
  byId("next").onclick = () => next !== null && goTo([...cursors, next]);
  byId("previous").onclick = () => cursors.length > 1 && goTo(cursors.slice(0, -1));
  byId("search").oninput = () => {
    clearTimeout(typing);
    cursors = [""];
    typing = setTimeout(() => goTo([""]), TYPING_PAUSE_MS);
  };
}
