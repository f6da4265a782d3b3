// The parts of the card that only a zone has.

import { ZoneChart } from "./chart.js";

export class ZoneView {
  kind = "zone";
  Chart = ZoneChart;
  // With these, the room is cold or is likely to be.
  troubles = ["falls_short", "cannot_reach", "no_sensor", "no_heater"];

  constructor(card) {
    this.card = card;
    card.part("boost").addEventListener("click", () => this.toggleBoost());
  }

  get heaterTexts() {
    return { true: this.card.text("heater_on"), false: this.card.text("heater_off") };
  }

  get chartLabel() {
    return this.card.text("chart");
  }

  describe(slot) {
    return slot.temperature !== null && this.card.format.temperature(slot.temperature);
  }

  show(plan) {
    const { card } = this;
    const wanted = { temperature: card.format.temperature(plan.target) };
    // An empty home aims at nothing but staying above its lowest temperature.
    const isFloor = plan.target === plan.slots[0].lower;
    card.write({
      temperature: card.format.temperature(plan.temperature),
      target: isFloor ? card.text("at_least", wanted) : card.text("target", wanted),
      "plan-only": plan.wants_heat ? card.text("would_heat") : card.text("would_not_heat"),
    });
    card.part("target").hidden = plan.status === "off";
    card.part("plan-only").hidden = !plan.plan_only;
    card.part("boost").ariaPressed = String(this.isBoosting());
    this.showLearning(plan.learning);
    this.showFigures(plan);
  }

  showLearning(learning) {
    const { card } = this;
    card.part("learning").hidden = !learning;
    if (!learning) return;
    const { days, share, planning_from: from, quality } = learning;
    const advice = {
      no_outdoor_temperature: card.text("needs_outdoor"),
      heater_hardly_ran: card.text("needs_heating"),
      heater_effect_unclear: card.text("needs_clear_effect"),
      poor_prediction: card.text("needs_steadier_room"),
      too_steady: card.text("needs_cooler_nights"),
    };
    const expected = from && card.text("planning_from", { day: card.format.day(from) });
    card.write({
      learned: card.text("learned", { days: card.format.number(days, 1) }),
      outlook: [expected, advice[quality]].filter(Boolean).join(" "),
    });
    card.part("progress").value = share;
    card.part("progress").ariaLabel = card.part("learned").textContent;
  }

  showFigures(plan) {
    const { card } = this;
    card.part("figures").hidden = plan.energy_kwh === null;
    card.write({
      "next-start": card.format.time(plan.next_start),
      energy: card.format.energy(plan.energy_kwh),
      cost: card.format.money(plan.cost),
      saving: card.format.money(plan.saving),
    });
  }

  isBoosting() {
    const { card } = this;
    return card.home.states[card.config.entity]?.attributes.preset_mode === "boost";
  }

  toggleBoost() {
    const { card } = this;
    card.home.callService("climate", "set_preset_mode", {
      entity_id: card.config.entity,
      preset_mode: this.isBoosting() ? "none" : "boost",
    });
  }
}
