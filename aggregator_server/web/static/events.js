// Dispatch events: the list, and the form that asks about one or creates it.
import { call } from "./api.js";
import { STEP_MS } from "./plots.js";
import {
  byId,
  clockIn,
  count,
  element,
  energy,
  kilowatts,
  number,
  percent,
  setChildren,
  setText,
} from "./text.js";

const PAGE_SIZE = 5;
const MOST_FETCHED = 200;
const STEPS_OF_NOTICE = 8;
let wanted = PAGE_SIZE;

const peak = (values) => kilowatts(Math.max(0, ...values));
const isAhead = ({ state }) => ["upcoming", "active"].includes(state);

function prospect(event, clock) {
  if (!event.confirmed) return ["", "Planning", "Homes have yet to plan for it."];
  const before = event.before_kw ? `, from ${peak(event.before_kw)}` : "";
  const rebound =
    event.rebound_kw === null
      ? ""
      : ` Then under ${kilowatts(event.rebound_kw)} until ${clock.time(event.rebound_until)}.`;
  const detail = `Planned peak ${peak(event.expected_kw)}${before}.${rebound}`;
  if (event.shortfall_kw > 0) return ["bad", `${kilowatts(event.shortfall_kw)} short`, detail];
  return ["good", event.state === "active" ? "Under way" : "Can be met", detail];
}

function outcome(delivery) {
  if (!delivery) return ["", "Ended", ""];
  if (delivery.delivered_kwh === null) {
    return ["", "Ended", `Planned ${energy(delivery.planned_kwh)}. No home has reported its use.`];
  }
  const detail =
    `Planned ${energy(delivery.reported_planned_kwh)}, baseline ${energy(delivery.baseline_kwh)}, ` +
    `delivered ${energy(delivery.delivered_kwh)}, in the ${percent(delivery.share_reporting)} ` +
    "of homes that reported.";
  const over = delivery.over_limit_kw;
  return over > 0 ? ["bad", `Missed by ${kilowatts(over)}`, detail] : ["good", "Met", detail];
}

function item(event, delivery, clock) {
  const [tone, state, detail] = isAhead(event)
    ? prospect(event, clock)
    : event.state === "cancelled"
      ? ["", "Cancelled", ""]
      : outcome(delivery);
  const when = `${clock.date(event.start)}, ${clock.time(event.start)}–${clock.time(event.end)}`;
  const group = element("bdi", "", event.feeder ?? "The fleet");
  const name = event.name ? [" · ", element("bdi", "", event.name)] : [];
  const text = element(
    "div",
    "",
    element("p", "", element("b", "", when), element("span", `pill ${tone}`, state)),
    element("p", "", group, ` under ${kilowatts(event.limit_kw)}`, ...name),
    element("p", "muted", detail),
  );
  const cancel = Object.assign(element("button", "", "Cancel"), { value: event.id });
  return element("li", "", text, ...(isAhead(event) ? [cancel] : []));
}

export const fetchEvents = () => call(`events?limit=${MOST_FETCHED}`);

export function showEvents({ timezone }, events, deliveries) {
  const clock = clockIn(timezone);
  const deliveryOf = (event) => deliveries.find((delivery) => delivery.event === event.id);
  // The next to start leads, and then the latest to have ended.
  const ordered = [...events.filter(isAhead).reverse(), ...events.filter((one) => !isAhead(one))];
  const items = ordered.slice(0, wanted).map((event) => item(event, deliveryOf(event), clock));
  setChildren(byId("events"), items);
  byId("no-events").hidden = events.length > 0;
  byId("more-events").hidden = events.length <= wanted;
  setText(byId("start-label"), `Start, ${timezone}`);
  const start = byId("new-event").elements.start;
  const soon = (Math.ceil(Date.now() / STEP_MS) + STEPS_OF_NOTICE) * STEP_MS;
  start.defaultValue ||= clock.field(soon).replace(" ", "T");
}

function inWords({ planned_kw: planned, lowest_kw: lowest, shortfall_kw: short, ...sample }) {
  if (sample.answered === 0) return `Planned peak ${peak(planned)}. No home answered.`;
  const verdict = short > 0 ? `That is ${kilowatts(short)} over the limit.` : "The limit can be met.";
  const basis = `${number(sample.answered)} of ${count(sample.homes, "home")} answered.`;
  return `Homes could go from ${peak(planned)} down to ${peak(lowest)}. ${verdict} ${basis}`;
}

async function submit(form, isCheck) {
  const { start, minutes, kw, feeder, title } = form.elements;
  const event = {
    start: start.value,
    minutes: minutes.valueAsNumber,
    limit_kw: kw.valueAsNumber,
    feeder: feeder.value.trim() || null,
    name: title.value,
  };
  const buttons = form.querySelectorAll("button");
  let forecast = "";
  setText(byId("event-forecast"), isCheck ? "Asking the homes…" : "");
  buttons.forEach((button) => (button.disabled = true));
  try {
    const answer = await call(isCheck ? "events/preview" : "events", "POST", event);
    if (isCheck) forecast = inWords(answer);
    else form.reset();
  } finally {
    buttons.forEach((button) => (button.disabled = false));
    setText(byId("event-forecast"), forecast);
  }
}

export function watchEventControls(act, refresh) {
  const form = byId("new-event");
  form.onsubmit = (event) => {
    event.preventDefault();
    act("event-problem", () => submit(form, event.submitter.value === "check"));
  };
  form.oninput = () => setText(byId("event-forecast"), "");
  byId("events").onclick = ({ target }) => {
    if (target.matches("button") && confirm("Cancel this event?")) {
      act("events-problem", () => call(`events/${encodeURIComponent(target.value)}`, "DELETE"));
    }
  };
  byId("more-events").onclick = () => {
    wanted *= 4;
    refresh();
  };
}
