// Draws a plan as SVG: a room's temperature or a tank's store above, then heating, then price.

const SLOT_MS = 15 * 60 * 1000;
const HOUR_MS = 60 * 60 * 1000;
const SLOTS_AHEAD = (24 * HOUR_MS) / SLOT_MS;
const MARGIN = { left: 38, right: 4 };
const PANELS = {
  main: { top: 16, bottom: 160 },
  heating: { top: 170, bottom: 186 },
  price: { top: 198, bottom: 242 },
};
export const CHART_HEIGHT = 262;

function shape(tag, attributes, text) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  if (text !== undefined) node.textContent = text;
  return node;
}

const known = (value) => value !== null && value !== undefined;

function scale(from, to, start, end) {
  return (value) => start + ((value - from) / (to - from)) * (end - start);
}

/** Splits items into runs of neighbours that pass the test, so that gaps stay gaps. */
function runs(items, test) {
  const found = [[]];
  for (const item of items) {
    if (test(item)) found.at(-1).push(item);
    else if (found.at(-1).length) found.push([]);
  }
  return found.filter((run) => run.length);
}

const path = (points) => `M${points.map(([x, y]) => `${x.toFixed(1)},${y.toFixed(1)}`).join("L")}`;

/** What both kinds share. Each draws its own `drawMain`. */
class Chart {
  constructor(plan, width, format) {
    const timed = (slot, planned) => {
      const start = Date.parse(slot.start);
      // A heat pump's plan runs at part load.
      const heating = planned && slot.heating ? slot.load_kw / plan.power_kw : slot.heating;
      return { ...slot, heating: heating && Math.min(heating, 1), start, end: start + SLOT_MS, planned };
    };
    this.slots = [
      ...(plan.past ?? []).map((slot) => timed(slot, false)),
      ...plan.slots.slice(0, SLOTS_AHEAD).map((slot) => timed(slot, true)),
    ];
    this.now = Date.parse(plan.time);
    this.format = format;
    this.right = width - MARGIN.right;
    this.x = scale(this.slots[0].start, this.slots.at(-1).end, MARGIN.left, this.right);
    this.svg = shape("svg", { width, height: CHART_HEIGHT, role: "img" });
    this.drawHours();
    this.drawMain(plan);
    this.drawHeating();
    this.drawPrices();
    this.drawNow();
    this.cursor = this.add("rect", { class: "cursor", y: PANELS.main.top, width: 0 });
    this.cursor.setAttribute("height", PANELS.price.bottom - PANELS.main.top);
  }

  add(tag, attributes, text) {
    return this.svg.appendChild(shape(tag, attributes, text));
  }

  /** Marks and returns the slot under a horizontal position, if there is one. */
  point(x) {
    const slot = this.slots.find(({ start, end }) => this.x(start) <= x && x < this.x(end));
    this.cursor.setAttribute("x", slot ? this.x(slot.start) : 0);
    this.cursor.setAttribute("width", slot ? Math.max(2, this.x(slot.end) - this.x(slot.start)) : 0);
    return slot;
  }

  steps(slots, key, y) {
    return slots.flatMap((slot) => [
      [this.x(slot.start), y(slot[key])],
      [this.x(slot.end), y(slot[key])],
    ]);
  }

  level(y, label) {
    this.add("line", { class: "grid", x1: MARGIN.left, x2: this.right, y1: y, y2: y });
    this.add("text", { x: MARGIN.left - 5, y: y + 4, "text-anchor": "end" }, label);
  }

  drawHours() {
    const pixelsPerHour = this.x(HOUR_MS) - this.x(0);
    const every = [1, 2, 3, 6, 12].find((hours) => hours * pixelsPerHour >= 42) ?? 24;
    for (const { start } of this.slots) {
      const x = this.x(start);
      if (this.format.minuteOfDay(start) % (every * 60) || x > this.right - 14) continue;
      const { main, price } = PANELS;
      this.add("line", { class: "grid", x1: x, x2: x, y1: main.top, y2: price.bottom });
      this.add("text", { x, y: price.bottom + 16, "text-anchor": "middle" }, this.format.hour(start));
    }
  }

  drawHeating() {
    const { top, bottom } = PANELS.heating;
    const width = this.right - MARGIN.left;
    this.add("rect", { class: "track", x: MARGIN.left, y: top, width, height: bottom - top });
    const y = scale(0, 1, bottom, top);
    for (const run of runs(this.slots, (slot) => slot.heating > 0)) {
      this.area(run, "heating", y, "heating");
    }
  }

  drawPrices() {
    const priced = runs(this.slots, (slot) => known(slot.price));
    if (!priced.length) return;
    const prices = priced.flat().map((slot) => slot.price);
    const low = Math.min(0, ...prices);
    const high = Math.max(0, ...prices);
    const y = scale(low, high > low ? high : 1, PANELS.price.bottom, PANELS.price.top);
    for (const price of new Set([low, high])) this.level(y(price), this.format.shortPrice(price));
    for (const run of priced) {
      this.area(run, "price", y, "price-area");
      this.add("path", { class: "price", d: path(this.steps(run, "price", y)) });
    }
  }

  area(run, key, y, name) {
    const [left, right] = [this.x(run[0].start), this.x(run.at(-1).end)];
    const outline = [[left, y(0)], ...this.steps(run, key, y), [right, y(0)]];
    this.add("path", { class: name, d: `${path(outline)}Z` });
  }

  drawNow() {
    const x = this.x(this.now);
    this.add("line", { class: "now", x1: x, x2: x, y1: PANELS.main.top, y2: PANELS.price.bottom });
    this.add("text", { x, y: 11, "text-anchor": this.slots[0].planned ? "start" : "middle" }, this.format.now);
  }
}

export class ZoneChart extends Chart {
  drawMain(plan) {
    const values = this.slots.flatMap((slot) => [slot.lower, slot.upper, slot.temperature]);
    const seen = [...values, plan.temperature].filter(known);
    const [low, high] = [Math.floor(Math.min(...seen) - 0.3), Math.ceil(Math.max(...seen) + 0.3)];
    const y = scale(low, high, PANELS.main.bottom, PANELS.main.top);
    const every = [1, 2, 5, 10].find((degrees) => (high - low) / degrees <= 6) ?? 20;
    for (let degrees = Math.ceil(low / every) * every; degrees <= high; degrees += every) {
      this.level(y(degrees), `${degrees}°`);
    }
    for (const run of runs(this.slots, (slot) => known(slot.lower))) {
      const outline = [...this.steps(run, "upper", y), ...this.steps(run, "lower", y).reverse()];
      this.add("path", { class: "band", d: `${path(outline)}Z` });
    }

    // A slot's temperature is the one at its end. The two lines meet at the present reading.
    const ends = (planned) =>
      this.slots.filter((slot) => slot.planned === planned).map((slot) => [slot.end, slot.temperature]);
    const present = [this.now, plan.temperature];
    const lines = { measured: [...ends(false), present], planned: [present, ...ends(true)] };
    for (const [name, points] of Object.entries(lines)) {
      for (const run of runs(points, ([, value]) => known(value)).filter((each) => each.length > 1)) {
        this.add("path", { class: name, d: path(run.map(([time, value]) => [this.x(time), y(value)])) });
      }
    }
    if (known(plan.temperature)) {
      this.add("circle", { class: "reading", cx: this.x(this.now), cy: y(plan.temperature), r: 4 });
    }
  }
}

export class TankChart extends Chart {
  drawMain(plan) {
    const y = scale(0, 100, PANELS.main.bottom, PANELS.main.top);
    for (const percent of [0, 25, 50, 75, 100]) this.level(y(percent), `${percent}%`);
    const ahead = this.slots.map((slot) => [slot.end, slot.left_percent]);
    const points = [[this.now, plan.left_percent], ...ahead];
    for (const run of runs(points, ([, value]) => known(value)).filter((each) => each.length > 1)) {
      const line = run.map(([time, value]) => [this.x(time), y(value)]);
      const outline = [[line[0][0], y(0)], ...line, [line.at(-1)[0], y(0)]];
      this.add("path", { class: "store-area", d: `${path(outline)}Z` });
      this.add("path", { class: "store", d: path(line) });
    }
    if (known(plan.left_percent)) {
      this.add("circle", { class: "reading", cx: this.x(this.now), cy: y(plan.left_percent), r: 4 });
    }
  }
}
