// Feeders by headroom, and the form for standing limits.
import { call } from "./api.js";
import {
  STEPS_A_DAY,
  bars,
  byId,
  count,
  element,
  kilowatts,
  number,
  setChildren,
  setText,
  strip,
} from "./text.js";

const PAGE_SIZE = 8;
const MOST_SHOWN = 200;
let wanted = PAGE_SIZE;

function loadStrip({ load_kw: load, limit_kw: limit }) {
  const [loads, limits] = [load, limit].map((values) => values.slice(0, STEPS_A_DAY));
  // The margin keeps the limit's line inside the strip.
  const top = 1.08 * Math.max(...loads, ...limits) || 1;
  const line = limits.map((kw, step) => (kw === null ? "" : `M${step} ${1 - kw / top}h1`));
  return strip(STEPS_A_DAY, { load: bars(loads.map((kw) => kw / top)), limit: line.join("") });
}

function row(feeder) {
  const room = feeder.headroom_kw;
  const headroom = room === null ? "No limit" : kilowatts(Math.abs(room));
  return element(
    "tr",
    "",
    element("td", "", element("bdi", "", feeder.feeder)),
    element("td", "number wide", number(feeder.homes)),
    element("td", "number wide", kilowatts(Math.max(0, ...feeder.load_kw))),
    room < 0 ? element("td", "number bad", `${headroom} over`) : element("td", "number", headroom),
    element("td", "plan", loadStrip(feeder)),
  );
}

export async function fetchFeeders() {
  const name = byId("feeder-search").value.trim();
  const [tightest, found] = await Promise.all([
    call(`feeders?limit=${wanted}`),
    name ? call(`feeders?${new URLSearchParams({ name })}`) : null,
  ]);
  return { tightest, found };
}

export function showFeeders({ feeders: total }, { tightest, found }) {
  byId("feeders-card").hidden = tightest.length === 0;
  setChildren(byId("feeders"), (found ?? tightest).map(row));
  const options = tightest.map(({ feeder }) => feeder).sort();
  setChildren(
    byId("feeder-names"),
    options.map((name) => new Option("", name)),
  );
  const shown = `${number((found ?? tightest).length)} of ${count(total, "feeder")}`;
  setText(byId("feeders-shown"), found?.length === 0 ? "No feeder has that name." : shown);
  byId("more-feeders").hidden = found !== null || wanted >= Math.min(total, MOST_SHOWN);
}

export function watchFeederControls(act, refresh) {
  const form = byId("standing");
  const setLimit = (kw) => {
    const feeder = form.elements.feeder.value.trim() || null;
    act("standing-problem", async () => {
      await call("standing-limit", "PUT", { feeder, kw });
      form.reset();
    });
  };
  form.onsubmit = (event) => {
    event.preventDefault();
    setLimit(form.elements.kw.valueAsNumber);
  };
  byId("lift-standing").onclick = () => setLimit(null);
  byId("more-feeders").onclick = () => {
    wanted = Math.min(4 * wanted, MOST_SHOWN);
    refresh();
  };
}
