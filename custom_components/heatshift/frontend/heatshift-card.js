// The dashboard card. The integration serves this file and adds it to every page.

import { Chart } from "./chart.js";
import { formatter } from "./format.js";
import { HolidayForm } from "./holiday.js";
import { MARKUP } from "./markup.js";

const TAG = "heatshift-card";
const REFRESH_MS = 60 * 1000;
const TEXT_PREFIX = "component.heatshift.common.card_";
// Less than this is a rounding error, not a week to show.
const SOME_KWH = 0.05;
// With these, the room is cold or is likely to be.
const TROUBLES = ["falls_short", "cannot_reach", "no_sensor", "no_heater"];

const zonesOf = (hass) =>
  Object.values(hass.entities)
    .filter((entity) => entity.platform === "heatshift" && entity.entity_id.startsWith("climate."))
    .map((entity) => entity.entity_id);

/** Lists the entities of one zone. A change in any of them may mean a new plan. */
function entitiesBeside(hass, entityId) {
  const device = hass.entities[entityId]?.device_id;
  const others = Object.values(hass.entities).filter((each) => device && each.device_id === device);
  return [entityId, ...others.map((each) => each.entity_id)];
}

async function fetchTexts(hass) {
  const { resources } = await hass.callWS({
    type: "frontend/get_translations",
    language: hass.language,
    category: "common",
    integration: ["heatshift"],
  });
  return resources;
}

// Home Assistant swaps in its own element registry while it starts, and earlier definitions are lost.
await customElements.whenDefined("home-assistant");

class HeatshiftCard extends HTMLElement {
  static getStubConfig(hass) {
    return { entity: zonesOf(hass)[0] ?? "" };
  }

  static getConfigForm() {
    const zone = { entity: { filter: { integration: "heatshift", domain: "climate" } } };
    return {
      schema: [
        { name: "entity", required: true, selector: zone },
        { name: "name", selector: { text: {} } },
      ],
    };
  }

  constructor() {
    super();
    this.requests = 0;
    this.watched = [];
    this.attachShadow({ mode: "open" }).innerHTML = MARKUP;
    this.resizes = new ResizeObserver(() => this.drawChart());
    this.part("name").addEventListener("click", () => this.showThermostat());
    this.part("boost").addEventListener("click", () => this.toggleBoost());
    this.holiday = new HolidayForm(this);
    for (const type of ["pointermove", "pointerdown", "pointerleave"]) {
      this.part("chart").addEventListener(type, (event) => this.readOut(event));
    }
  }

  setConfig(config) {
    if (!String(config.entity).startsWith("climate.")) {
      throw new Error("Choose the climate entity of a Heatshift zone");
    }
    this.config = config;
    this.refresh();
  }

  set hass(hass) {
    const before = this.home;
    this.home = hass;
    if (before?.language !== hass.language) this.texts = undefined;
    const changed = (id) => before.states[id] !== hass.states[id];
    if (before?.locale !== hass.locale || this.watched.some(changed)) this.refresh();
  }

  getCardSize() {
    return 11;
  }

  getGridOptions() {
    return { columns: 12, min_columns: 9 };
  }

  connectedCallback() {
    this.resizes.observe(this.part("chart"));
    this.timer = setInterval(() => this.refresh(), REFRESH_MS);
    this.refresh();
  }

  disconnectedCallback() {
    this.resizes.disconnect();
    clearInterval(this.timer);
  }

  part(id) {
    return this.shadowRoot.getElementById(id);
  }

  text(key, values = {}) {
    return this.texts[TEXT_PREFIX + key].replace(/{(\w+)}/g, (_, name) => values[name]);
  }

  /** Fetches the plan, which is too large to travel in the entity's attributes. */
  async refresh() {
    if (!this.isConnected || !this.home || !this.config) return;
    const request = ++this.requests;
    this.watched = entitiesBeside(this.home, this.config.entity);
    try {
      const plan = await this.home.callWS({
        type: "heatshift/plan",
        entity_id: this.config.entity,
        language: this.home.language,
      });
      const texts = this.texts ?? (await fetchTexts(this.home));
      if (request !== this.requests) return;
      this.texts = texts;
      this.show(plan);
    } catch (error) {
      // A lost connection has no message; Home Assistant reports that itself.
      if (request === this.requests && error.message) this.say(error.message);
    }
  }

  say(message) {
    this.part("message").textContent = message;
    this.part("message").hidden = false;
    this.part("zone").hidden = true;
  }

  write(texts) {
    for (const [id, text] of Object.entries(texts)) this.part(id).textContent = text;
  }

  show(plan) {
    this.plan = plan;
    this.format = formatter(this.home, plan, this.text("now"));
    for (const label of this.shadowRoot.querySelectorAll("[data-text]")) {
      label.textContent = this.text(label.dataset.text);
    }
    for (const button of this.shadowRoot.querySelectorAll("[data-label]")) {
      button.title = button.ariaLabel = this.text(button.dataset.label);
    }
    this.showPresent(plan);
    this.showLearning(plan.learning);
    this.showFigures(plan);
    this.showWeek(plan.week);
    this.holiday.show(plan);
    this.part("message").hidden = true;
    this.part("zone").hidden = false;
    this.drawChart();
  }

  showPresent(plan) {
    const heater = { true: this.text("heater_on"), false: this.text("heater_off") };
    const wanted = { temperature: this.format.temperature(plan.target) };
    // An empty home aims at nothing but staying above its lowest temperature.
    const isFloor = plan.target === plan.slots[0].lower;
    this.write({
      name: this.config.name || plan.name,
      temperature: this.format.temperature(plan.temperature),
      heater: heater[plan.is_heating] ?? this.text("heater_unknown"),
      target: isFloor ? this.text("at_least", wanted) : this.text("target", wanted),
      reason: plan.reason,
      "plan-only": plan.wants_heat ? this.text("would_heat") : this.text("would_not_heat"),
    });
    this.part("heater").classList.toggle("on", plan.is_heating === true);
    this.part("reason").classList.toggle("trouble", TROUBLES.includes(plan.status));
    this.part("target").hidden = plan.status === "off";
    this.part("plan-only").hidden = !plan.plan_only;
    this.part("boost").ariaPressed = String(this.isBoosting());
  }

  showLearning(learning) {
    this.part("learning").hidden = !learning;
    if (!learning) return;
    const { days, share, planning_from: from, quality } = learning;
    const advice = {
      no_outdoor_temperature: this.text("needs_outdoor"),
      heater_hardly_ran: this.text("needs_heating"),
      heater_effect_unclear: this.text("needs_clear_effect"),
      poor_prediction: this.text("needs_steadier_room"),
      too_steady: this.text("needs_cooler_nights"),
    };
    const expected = from && this.text("planning_from", { day: this.format.day(from) });
    this.write({
      learned: this.text("learned", { days: this.format.number(days, 1) }),
      outlook: [expected, advice[quality]].filter(Boolean).join(" "),
    });
    this.part("progress").value = share;
    this.part("progress").ariaLabel = this.part("learned").textContent;
  }

  showFigures(plan) {
    this.part("figures").hidden = plan.energy_kwh === null;
    this.write({
      "next-start": this.format.time(plan.next_start),
      energy: this.format.energy(plan.energy_kwh),
      cost: this.format.money(plan.cost),
      saving: this.format.money(plan.saving),
    });
  }

  showWeek(week) {
    this.part("week").hidden = !(week.energy_kwh >= SOME_KWH);
    this.write({
      "week-energy": `${week.measured ? "" : "≈ "}${this.format.energy(week.energy_kwh)}`,
      "week-cost": this.format.money(week.cost),
      "week-saving": this.format.money(week.saving),
    });
    const most = Math.max(SOME_KWH, ...week.days.map((day) => day.energy_kwh));
    const bars = week.days.map((day) => {
      const bar = document.createElement("span");
      bar.style.height = `${(100 * day.energy_kwh) / most}%`;
      bar.title = `${this.format.date(day.date)}: ${this.format.energy(day.energy_kwh)}`;
      return bar;
    });
    this.part("days").replaceChildren(...bars);
    this.part("days").ariaLabel = bars.map((bar) => bar.title).join(", ");
  }

  drawChart() {
    const width = this.part("chart").clientWidth;
    if (!this.plan || !width) return;
    this.chart = new Chart(this.plan, width, this.format);
    this.chart.svg.ariaLabel = this.text("chart");
    this.part("chart").replaceChildren(this.chart.svg);
    this.part("readout").textContent = "";
  }

  readOut(event) {
    const left = this.part("chart").getBoundingClientRect().left;
    const slot = this.chart?.point(event.type === "pointerleave" ? NaN : event.clientX - left);
    const parts = slot && [
      this.format.time(slot.start),
      slot.temperature !== null && this.format.temperature(slot.temperature),
      slot.heating > 0 && this.text("heating"),
      slot.price !== null && this.format.price(slot.price),
    ];
    this.part("readout").textContent = parts?.filter(Boolean).join(" · ") ?? "";
  }

  showThermostat() {
    const detail = { entityId: this.config.entity };
    this.dispatchEvent(new CustomEvent("hass-more-info", { bubbles: true, composed: true, detail }));
  }

  isBoosting() {
    return this.home.states[this.config.entity]?.attributes.preset_mode === "boost";
  }

  toggleBoost() {
    this.home.callService("climate", "set_preset_mode", {
      entity_id: this.config.entity,
      preset_mode: this.isBoosting() ? "none" : "boost",
    });
  }
}

if (!customElements.get(TAG)) {
  customElements.define(TAG, HeatshiftCard);
  (window.customCards ??= []).push({
    type: TAG,
    name: "Heatshift",
    description: "A zone's comfort band, temperature, heating plan and price.",
    preview: true,
  });
}
