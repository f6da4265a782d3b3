// What every chart shares.
import { byId, clockIn } from "./text.js";

export const STEP_MS = 15 * 60000;
const PIXELS_A_TICK = 60;
const drawn = new Map();

export const colour = (name) => getComputedStyle(document.body).getPropertyValue(`--${name}`).trim();

export function draw(id, traces, { xaxis, yaxis, ...layout }) {
  const fixed = { fixedrange: true, zeroline: false, automargin: true };
  const figure = {
    data: traces,
    layout: {
      margin: { l: 48, r: 8, t: 6, b: 24 },
      font: { family: "system-ui, sans-serif", size: 12, color: colour("muted") },
      paper_bgcolor: colour("card"),
      plot_bgcolor: colour("card"),
      hovermode: "x unified",
      hoverlabel: { bordercolor: colour("line"), font: { color: colour("text") } },
      showlegend: traces.length > 1,
      legend: { orientation: "h", x: 0, y: 1.02, yanchor: "bottom", traceorder: "reversed" },
      xaxis: { ...fixed, showgrid: false, linecolor: colour("line"), tickangle: 0, ...xaxis },
      yaxis: { ...fixed, gridcolor: colour("line"), nticks: 6, ticksuffix: " ", ...yaxis },
      ...layout,
    },
    config: { displayModeBar: false, responsive: true },
  };
  // Redrawing an unchanged chart would close the label under the pointer.
  const fingerprint = JSON.stringify(figure);
  if (drawn.get(id) !== fingerprint) Plotly.react(byId(id), figure);
  drawn.set(id, fingerprint);
}

// Each step is a category, since Plotly's date axis would fold the hour that a clock change repeats.
export function timeAxis(id, start, steps, timezone) {
  const clock = clockIn(timezone);
  const moments = Array.from({ length: steps + 1 }, (_, i) => Date.parse(start) + i * STEP_MS);
  const ticksThatFit = byId(id).clientWidth / PIXELS_A_TICK - 1;
  const hours = (steps * STEP_MS) / 3600000;
  const hoursApart = [1, 3, 6].find((apart) => hours / apart <= ticksThatFit) ?? 12;
  const ticks = moments
    .map((moment, step) => ({ moment, step, time: clock.time(moment) }))
    .filter(({ time }) => time.endsWith(":00") && parseInt(time, 10) % hoursApart === 0);
  const labels = moments.map(clock.inFull);
  return {
    labels,
    xaxis: {
      type: "category",
      categoryarray: labels,
      range: [0, steps],
      tickvals: ticks.map(({ step }) => step),
      ticktext: ticks.map(({ moment, time }) =>
        time === "00:00" ? `<b>${clock.day(moment)}</b>` : time,
      ),
    },
  };
}

// Each value holds for a whole step, so the last before a gap is repeated to close the line.
export function stepped(name, values, scale, labels, line, extra = {}) {
  const points = [...values, null].flatMap((value, step) => {
    const before = values[step - 1] ?? null;
    if (value !== null) return [[step, value * scale]];
    return before === null ? [[step, null]] : [[step, before * scale], [step, null]];
  });
  return {
    name,
    x: points.map(([step]) => labels[step]),
    y: points.map(([, value]) => value),
    mode: "lines",
    line: { shape: "hv", width: 2, ...line },
    hovertemplate: "%{y:,.2f}",
    ...extra,
  };
}

export const filled = (fill, wash) => ({ fill, fillcolor: colour(wash) });

// Shades stretches of steps, each with its label at the top.
export function bands(stretches) {
  const place = { yref: "paper", layer: "below", line: { width: 0 } };
  return {
    shapes: stretches.map(({ start, end, tone }) => ({
      ...place,
      type: "rect",
      x0: start,
      x1: end,
      y0: 0,
      y1: 1,
      fillcolor: colour(`${tone}-wash`),
    })),
    annotations: stretches
      .filter(({ text }) => text)
      .map(({ start, end, tone, text }) => ({
        text,
        font: { color: colour(tone) },
        showarrow: false,
        x: (start + end) / 2,
        yref: "paper",
        y: 1,
        yanchor: "top",
      })),
  };
}
