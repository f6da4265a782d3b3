// The dashboard card. The integration serves this file and adds it to every page.

import { formatter } from "./format.js";
import { HolidayForm } from "./holiday.js";
import { MARKUP } from "./markup.js";
import { TankView } from "./tank.js";
import { ZoneView } from "./zone.js";

const TAG = "heatshift-card";
const REFRESH_MS = 60 * 1000;
const TEXT_PREFIX = "component.heatshift.";
// Less than this is a rounding error, not a week to show.
const SOME_KWH = 0.05;

const isTank = (entityId) => entityId.startsWith("water_heater.");
const hasCard = (entityId) => entityId.startsWith("climate.") || isTank(entityId);

const loadsOf = (hass) =>
  Object.values(hass.entities)
    .filter((entity) => entity.platform === "heatshift" && hasCard(entity.entity_id))
    .map((entity) => entity.entity_id);

/** Lists the entities of one zone or tank. A change in any of them may mean a new plan. */
function entitiesBeside(hass, entityId) {
  const device = hass.entities[entityId]?.device_id;
  const others = Object.values(hass.entities).filter((each) => device && each.device_id === device);
  return [entityId, ...others.map((each) => each.entity_id)];
}

async function fetchTexts(hass) {
  const fetch = (category) =>
    hass.callWS({
      type: "frontend/get_translations",
      language: hass.language,
      category,
      integration: ["heatshift"],
    });
  const [common, issues] = await Promise.all([fetch("common"), fetch("issues")]);
  return { ...common.resources, ...issues.resources };
}

// Home Assistant swaps in its own element registry while it starts, and earlier definitions are lost.
await customElements.whenDefined("home-assistant");

class HeatshiftCard extends HTMLElement {
  static getStubConfig(hass) {
    return { entity: loadsOf(hass)[0] ?? "" };
  }

  static getConfigForm() {
    const filter = { integration: "heatshift", domain: ["climate", "water_heater"] };
    return {
      schema: [
        { name: "entity", required: true, selector: { entity: { filter } } },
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
    this.part("name").addEventListener("click", () => this.showMoreInfo());
    this.zoneView = new ZoneView(this);
    this.tankView = new TankView(this);
    this.holiday = new HolidayForm(this);
    for (const type of ["pointermove", "pointerdown", "pointerleave"]) {
      this.part("chart").addEventListener(type, (event) => this.readOut(event));
    }
  }

  setConfig(config) {
    if (!hasCard(String(config.entity))) {
      throw new Error("Choose the climate entity of a Heatshift zone, or the water heater of a tank");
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
    return this.translate(`common.card_${key}`, values);
  }

  translate(path, values) {
    return this.texts[TEXT_PREFIX + path].replace(/{(\w+)}/g, (_, name) => values[name]);
  }

  /** Calls one of Heatshift's actions, and says whether it worked. A refusal goes in `errorPart`. */
  async act(action, entity_id, data, errorPart) {
    this.part(errorPart).textContent = "";
    try {
      await this.home.callWS({
        type: "call_service",
        domain: "heatshift",
        service: action,
        service_data: data,
        target: { entity_id },
      });
    } catch (error) {
      this.part(errorPart).textContent = error.message ?? "";
      return false;
    }
    this.refresh();
    return true;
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
    this.view = isTank(this.config.entity) ? this.tankView : this.zoneView;
    this.part("zone").dataset.kind = this.view.kind;
    this.format = formatter(this.home, plan, this.text("now"));
    for (const label of this.shadowRoot.querySelectorAll("[data-text]")) {
      label.textContent = this.text(label.dataset.text);
    }
    for (const button of this.shadowRoot.querySelectorAll("[data-label]")) {
      button.title = button.ariaLabel = this.text(button.dataset.label);
    }
    this.showPresent(plan);
    this.view.show(plan);
    this.showWeek(plan.week);
    this.holiday.show(plan);
    this.part("message").hidden = true;
    this.part("zone").hidden = false;
    this.drawChart();
  }

  showPresent(plan) {
    this.write({
      name: this.config.name || plan.name,
      heater: this.view.heaterTexts[plan.is_heating] ?? this.text("heater_unknown"),
      reason: plan.reason,
    });
    this.part("heater").classList.toggle("on", plan.is_heating === true);
    this.part("reason").classList.toggle("trouble", this.view.troubles.includes(plan.status));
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
    this.chart = new this.view.Chart(this.plan, width, this.format);
    this.chart.svg.ariaLabel = this.view.chartLabel;
    this.part("chart").replaceChildren(this.chart.svg);
    this.part("readout").textContent = "";
  }

  readOut(event) {
    const left = this.part("chart").getBoundingClientRect().left;
    const slot = this.chart?.point(event.type === "pointerleave" ? NaN : event.clientX - left);
    const parts = slot && [
      this.format.time(slot.start),
      this.view.describe(slot),
      slot.heating > 0 && this.text("heating"),
      slot.price !== null && this.format.price(slot.price),
    ];
    this.part("readout").textContent = parts?.filter(Boolean).join(" · ") ?? "";
  }

  showMoreInfo() {
    const detail = { entityId: this.config.entity };
    this.dispatchEvent(new CustomEvent("hass-more-info", { bubbles: true, composed: true, detail }));
  }
}

if (!customElements.get(TAG)) {
  customElements.define(TAG, HeatshiftCard);
  (window.customCards ??= []).push({
    type: TAG,
    name: "Heatshift",
    description: "The heating plan and price for a zone or a hot-water tank.",
    preview: true,
  });
}
