// The card's form for starting, moving and ending a holiday.

const DAY_MS = 24 * 60 * 60 * 1000;
// A week away, home for the evening: only a first suggestion.
const USUAL_DAYS = 7;
const USUAL_RETURN = "17:00";

const wholeHome = (plan) => [...plan.zones, ...plan.tanks];

export class HolidayForm {
  constructor(card) {
    this.card = card;
    this.form = card.part("holiday-form");
    card.part("holiday").addEventListener("click", () => this.toggle());
    card.part("end-holiday").addEventListener("click", () => this.call("come_home"));
    this.form.addEventListener("submit", (event) => {
      event.preventDefault();
      // A time with no offset is the hub's, which is also how the form shows it.
      this.call("go_away", { until: card.part("until").value });
    });
  }

  /** Brings the labels up to date, and leaves alone what is being typed. */
  show(plan) {
    const { card } = this;
    const isAway = plan.holiday_until !== null;
    card.part("holiday").ariaPressed = String(isAway);
    card.part("holiday").ariaExpanded = String(!this.form.hidden);
    card.part("end-holiday").hidden = !isAway;
    card.part("set-holiday").textContent = isAway ? card.text("change") : card.text("start_holiday");
    card.part("scope").hidden = wholeHome(plan).length < 2;
  }

  toggle() {
    const { plan } = this.card;
    this.form.hidden = !this.form.hidden;
    const today = plan.time.slice(0, 10);
    const usual = new Date(Date.parse(today) + USUAL_DAYS * DAY_MS).toISOString().slice(0, 10);
    const until = this.card.part("until");
    until.min = plan.time.slice(0, 16);
    until.value = plan.holiday_until?.slice(0, 16) ?? `${usual}T${USUAL_RETURN}`;
    this.card.part("holiday-error").textContent = "";
    this.show(plan);
  }

  async call(action, data = {}) {
    const { card } = this;
    const targets = card.part("whole-home").checked ? wholeHome(card.plan) : card.config.entity;
    if (await card.act(action, targets, data, "holiday-error")) this.form.hidden = true;
  }
}
