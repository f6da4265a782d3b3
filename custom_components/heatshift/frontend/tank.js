// The parts of the card that only a hot-water tank has.

import { TankChart } from "./chart.js";

export class TankView {
  kind = "tank";
  Chart = TankChart;
  // With these, the water may run cold.
  troubles = ["faulty", "no_heater", "no_reading", "running_low"];

  constructor(card) {
    this.card = card;
    card.part("heat-now").addEventListener("click", () => this.request("heat_now"));
    card.part("resume").addEventListener("click", () => this.request("resume"));
  }

  /** A tank that is switched on rests whenever its own thermostat is satisfied. */
  get heaterTexts() {
    return { true: this.card.text("element_on"), false: this.card.text("element_off") };
  }

  get chartLabel() {
    return this.card.text("tank_chart");
  }

  describe(slot) {
    return slot.left_percent !== null && this.card.format.percent(slot.left_percent);
  }

  show(plan) {
    const { card } = this;
    const { format } = card;
    card.write({
      left: format.percent(plan.left_percent),
      litres: card.text("litres_left", { litres: format.number(plan.left_litres, 0) }),
      water: format.temperature(plan.temperature),
      "full-by": plan.full_by && card.text("full_by", { time: format.dayAndTime(plan.full_by) }),
      "last-full": format.dayAndTime(plan.last_full),
      "tank-start": format.time(plan.next_start),
      "daily-use": format.energy(plan.daily_kwh),
    });
    card.part("litres").hidden = plan.left_litres === null;
    card.part("water").hidden = plan.temperature === null;
    card.part("heat-now").hidden = plan.heats_now;
    card.part("resume").hidden = !plan.heats_now && plan.full_by === null;
    card.part("faults").replaceChildren(...plan.problems.map((problem) => this.fault(problem, plan)));
  }

  /** Returns a line with the title of a problem's repair. */
  fault(problem, plan) {
    const line = document.createElement("div");
    line.textContent = this.card.translate(`issues.${problem}.title`, { tank: plan.name });
    return line;
  }

  request(action) {
    this.card.act(action, this.card.config.entity, {}, "request-error");
  }
}
