import { CHART_FONT, colour } from "./dom.js";
import { amount, kilowatts, number, VALUE_NAMES } from "./words.js";

const shown = new Map();
const resizer = new ResizeObserver((entries) => {
  for (const { target } of entries) {
    const chart = shown.get(target);
    if (target.clientWidth && target.clientWidth !== chart.width)
      chart.setSize({ width: target.clientWidth, height: chart.height });
  }
});

function draw(box, options, data, description) {
  shown.get(box)?.destroy();
  shown.set(box, new uPlot({ width: box.clientWidth, ...options }, data, box));
  box.querySelector("canvas").role = "img";
  box.querySelector("canvas").ariaLabel = description;
  resizer.observe(box);
}

const axis = (more) => ({
  font: CHART_FONT,
  stroke: () => colour("muted"),
  grid: { stroke: () => colour("line"), width: 1 },
  ticks: { show: false },
  ...more,
});
const wideEnough = (_, labels) => 16 + 6.8 * Math.max(4, ...(labels ?? []).map((label) => label.length));
const stepped = (format, more) => ({
  paths: uPlot.paths.stepped({ align: 1 }),
  points: { show: false },
  value: (_, value) => (value == null ? "" : format(value)),
  ...more,
});
const line = (name, width, dash) => ({
  stroke: () => colour(name),
  width,
  dash: dash?.map((length) => length * devicePixelRatio),
});

/** `points` are the summaries seen so far, each with the `seconds` at which it came. */
export function drawProgress(box, points, objective) {
  const format = (value) => amount(value, objective);
  const options = {
    height: 130,
    scales: { x: { time: false } },
    cursor: { y: false, drag: { x: false } },
    axes: [
      axis({
        size: 24,
        space: 90,
        grid: { show: false },
        values: (_, ticks) => ticks.map((tick) => `${number(tick, 2)} s`),
      }),
      axis({ size: wideEnough, space: 22, values: (_, ticks) => ticks.map((tick) => number(tick, 3)) }),
    ],
    series: [
      { value: () => "" },
      stepped(format, { label: VALUE_NAMES[objective], ...line("green", 2) }),
      stepped(format, { label: "Bound", ...line("ink", 1.5, [3, 3]) }),
    ],
  };
  const data = ["seconds", "value", "bound"].map((name) => points.map((point) => point[name]));
  draw(box, options, data, "The best value so far and its bound, closing in on each other.");
}

function markShortage(chart, { from, to, label }) {
  const { ctx: pen, bbox: area } = chart;
  const [left, right] = [from, to].map((time) =>
    Math.min(Math.max(chart.valToPos(time, "x", true), area.left), area.left + area.width),
  );
  pen.save();
  pen.fillStyle = colour("red");
  pen.globalAlpha = 0.12;
  pen.fillRect(left, area.top, right - left, area.height);
  pen.globalAlpha = 1;
  pen.fillRect(left, area.top, right - left, 2 * devicePixelRatio);
  pen.font = `600 ${CHART_FONT.replace("12px", `${12 * devicePixelRatio}px`)}`;
  pen.textAlign = "center";
  pen.textBaseline = "bottom";
  const margin = pen.measureText(label).width / 2;
  const middle = Math.min(Math.max((left + right) / 2, area.left + margin), area.left + area.width - margin);
  pen.fillText(label, middle, area.top - 3 * devicePixelRatio);
  pen.restore();
}

/** Each of the `curves` has a value a slot, and may be missing. */
export function drawDemand(box, clock, curves, shortage) {
  const base = curves.base?.some((kw) => kw !== 0) ? curves.base : null;
  const layers = [
    [base, { label: "Base load", ...line("edge", 1), fill: () => `${colour("base")}cc` }],
    [curves.planned, { label: "Planned", ...line("green", 1.5), fill: () => `${colour("planned")}b8` }],
    [curves.unplanned, { label: "Unplanned", ...line("amber", 2) }],
    [curves.limit, { label: "Limit", ...line("red", 1.5, [8, 4]) }],
    [curves.bound, { label: "Lowest possible peak", ...line("ink", 1.25, [2, 3]) }],
  ].filter(([values]) => values?.some((kw) => kw !== null));
  const options = {
    height: box.clientWidth < 500 ? 240 : 290,
    padding: [shortage ? 24 : 10, 18, 0, 0],
    scales: {
      x: { time: false },
      y: { range: (_, low, high) => [Math.min(low * 1.1, 0), Math.max(high * 1.06, 0.001)] },
    },
    cursor: { y: false, points: { show: false } },
    axes: [
      axis({
        size: 30,
        grid: { show: false },
        splits: (chart, _, from, to) => clock.ticks(from, to, chart.width - 80),
        values: (_, ticks) => ticks.map((tick) => clock.tickLabel(tick)),
      }),
      axis({
        size: wideEnough,
        space: 44,
        values: (_, ticks) => ticks.map((tick) => `${number(tick, 3)} kW`),
      }),
    ],
    series: [
      { value: (_, time) => (time == null ? "" : clock.full(time)) },
      ...layers.map(([, style]) => stepped(kilowatts, style)),
    ],
    // The jobs' share is what lies between the base load and the total, below zero too.
    bands: base && curves.planned ? [{ series: [2, 1] }] : [],
    hooks: { draw: shortage ? [(chart) => markShortage(chart, shortage)] : [] },
  };
  const edges = Array.from({ length: clock.slots + 1 }, (_, slot) => clock.start + slot * clock.slot);
  const names = layers.map(([, style]) => style.label).join(", ");
  const description = `Demand over time: ${names}.${shortage ? ` ${shortage.label} from ${clock.full(shortage.from)} to ${clock.full(shortage.to)}.` : ""}`;
  draw(box, options, [edges, ...layers.map(([values]) => [...values, values.at(-1)])], description);
}
