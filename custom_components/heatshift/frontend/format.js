// Numbers and times in the viewer's language, clock and time zone.

const NOTHING = "–";
const DAY = { weekday: "long", day: "numeric", month: "long" };

export function formatter(hass, plan, nowLabel) {
  const { language, time_format: clock, time_zone: zone } = hass.locale;
  const timeZone = zone === "server" ? hass.config.time_zone : undefined;
  const hourCycle = { 12: "h12", 24: "h23" }[clock];
  const dates = (options, locale = language) =>
    new Intl.DateTimeFormat(locale, { timeZone, hourCycle, ...options });
  const time = dates({ timeStyle: "short" });
  const hour = time.resolvedOptions().hour12 ? dates({ hour: "numeric" }) : time;
  const shortDay = dates({ day: "numeric", month: "short" });
  const plain = dates({ timeStyle: "short", hourCycle: "h23" }, "en-GB");

  const number = (value, digits, options) =>
    new Intl.NumberFormat(language, {
      minimumFractionDigits: digits,
      maximumFractionDigits: digits,
      signDisplay: "negative",
      ...options,
    }).format(value);
  const money = (value, digits) =>
    /^[A-Z]{3}$/.test(plan.currency)
      ? number(value, digits, { style: "currency", currency: plan.currency })
      : `${number(value, digits)} ${plan.currency}`;
  const orNothing = (write) => (value) => (value === null ? NOTHING : write(value));

  return {
    now: nowLabel,
    time: orNothing((moment) => time.format(new Date(moment))),
    dayAndTime: orNothing((moment) => `${shortDay.format(new Date(moment))}, ${time.format(new Date(moment))}`),
    day: (moment) => dates(DAY).format(new Date(moment)),
    // A bare date is read as midnight UTC, and must not move with the viewer's time zone.
    date: (text) => dates({ ...DAY, timeZone: "UTC" }).format(new Date(text)),
    number,
    hour: (moment) => hour.format(moment),
    minuteOfDay(moment) {
      const [hours, minutes] = plain.format(moment).split(":").map(Number);
      return hours * 60 + minutes;
    },
    temperature: orNothing((value) => `${number(value, 1)} ${plan.temperature_unit}`),
    percent: orNothing((value) => number(value / 100, 0, { style: "percent" })),
    energy: orNothing((value) => `${number(value, 1)} kWh`),
    money: orNothing((value) => money(value, 2)),
    price: (value) => `${money(value, 3)}/kWh`,
    shortPrice: (value) => number(value, value === 0 || Math.abs(value) >= 10 ? 0 : 2),
  };
}
