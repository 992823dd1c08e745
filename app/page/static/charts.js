// The charts, drawn by uPlot. Those of one group share a cursor and a zoom.

import { CHART_FONT, colour } from "./dom.js";
import { amount, kilowatts, number, VALUE_NAMES } from "./words.js";

export const LIMIT = { ink: "red", dash: [8, 4] };

const shown = new Map();
const resizer = new ResizeObserver((entries) => {
  for (const { target } of entries) {
    const chart = shown.get(target);
    if (target.clientWidth && target.clientWidth !== chart.width)
      chart.setSize({ width: target.clientWidth, height: chart.height });
  }
});

matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => {
  for (const chart of shown.values()) chart.redraw(true, true);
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
const wideEnough = (_, labels) => 16 + 6.8 * Math.max(8, ...(labels ?? []).map((label) => label.length));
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
export function drawProgress(box, points, plan) {
  const format = (value) => amount(value, plan);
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
      stepped(format, { label: VALUE_NAMES[plan.objective], ...line("green", 2) }),
      stepped(format, { label: "Bound", ...line("ink", 1.5, [3, 3]) }),
    ],
  };
  const data = ["seconds", "value", "bound"].map((name) => points.map((point) => point[name]));
  draw(box, options, data, "The best value so far and its bound, closing in on each other.");
}

/** `offers` are {kw, cost}, by rising kW, which is negative for drawing less. */
export function drawOffers(box, offers, formatCost) {
  const move = (kw) => (kw ? `${kilowatts(Math.abs(kw))} ${kw < 0 ? "less" : "more"}` : "As planned");
  const twoLines = (kw) => move(kw).replace(" ", "\n");
  const marked = new Set([offers[0].kw, 0, offers.at(-1).kw]);
  const options = {
    height: 204,
    padding: [10, 40, 0, 0],
    scales: { x: { time: false } },
    cursor: { y: false, drag: { x: false } },
    axes: [
      axis({ size: 44, splits: () => [...marked], values: (_, ticks) => ticks.map(twoLines) }),
      axis({ size: wideEnough, values: (_, ticks) => ticks.map(formatCost) }),
    ],
    series: [
      { value: (_, kw) => (kw == null ? "" : move(kw)) },
      {
        label: "Cost of the move",
        points: { show: true, size: 7 },
        value: (_, cost) => (cost == null ? "" : formatCost(cost)),
        ...line("green", 2),
      },
    ],
  };
  const data = [offers.map(({ kw }) => kw), offers.map(({ cost }) => cost)];
  const spoken = offers.map(({ kw, cost }) => `${move(kw)}: ${formatCost(cost)}`);
  draw(box, options, data, `What each move costs. ${spoken.join("; ")}.`);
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

/** A series of zeros gets a whole unit, or all its ticks would read the same. */
const rangeWithZero = (_, low, high) => (low || high ? [Math.min(low * 1.1, 0), Math.max(high * 1.06, 0.001)] : [0, 1]);

function seriesOf({ label, ink, width = 1.5, dash, fill, sloped }, format) {
  return stepped(format, {
    label,
    ...line(ink, width, dash),
    ...(fill && { fill: () => `${colour(fill)}b8` }),
    ...(sloped && { paths: uPlot.paths.linear() }),
  });
}

/**
 * Draws the layers that have values, or hides the box if none has. A layer is {label, values, ink}, and may have
 * a `width`, a `dash` and a `fill`. It has a value a slot or, if it is `sloped`, one for each slot border.
 * `above` names the layer down to which it is filled.
 */
export function drawSlots(
  box,
  clock,
  allLayers,
  { title, unit, height = 150, fromZero = true, digits = 2, shortage, group = "horizon" },
) {
  const layers = allLayers.filter(({ values }) => values?.some((value) => value != null));
  box.hidden = !layers.length;
  if (box.hidden) return;
  const format = (value) => `${number(value, digits)}${unit ? `\u00a0${unit}` : ""}`;
  const place = (label) => 1 + layers.findIndex((layer) => layer.label === label);
  const options = {
    height,
    padding: [shortage ? 24 : 10, 18, 0, 0],
    scales: {
      x: { time: false },
      y: fromZero ? { range: rangeWithZero } : {},
    },
    cursor: {
      y: false,
      points: { show: false },
      sync: { key: group },
      // The slot that holds the time, and not the one whose start is nearest.
      dataIdx: (chart, _, nearest, time) => Math.max(chart.data[0][nearest] > time ? nearest - 1 : nearest, 0),
    },
    axes: [
      axis({
        size: 30,
        grid: { show: false },
        splits: (chart, _, from, to) => clock.ticks(from, to, chart.width - 80),
        values: (_, ticks) => ticks.map((tick) => clock.tickLabel(tick)),
      }),
      axis({ size: wideEnough, space: height > 200 ? 44 : 26, values: (_, ticks) => ticks.map(format) }),
    ],
    series: [
      { value: (_, time) => (time == null ? "" : clock.full(time)) },
      ...layers.map((layer) => seriesOf(layer, format)),
    ],
    bands: layers
      .filter(({ above }) => place(above))
      .map(({ label, above }) => ({ series: [place(label), place(above)] })),
    hooks: { draw: shortage ? [(chart) => markShortage(chart, shortage)] : [] },
  };
  const borders = Array.from({ length: clock.slots + 1 }, (_, slot) => clock.start + slot * clock.slot);
  const data = layers.map(({ values, sloped }) => (sloped ? values : [...values, values.at(-1)]));
  const conflict = shortage ? ` ${shortage.label} from ${clock.span(shortage.from, shortage.to)}.` : "";
  draw(
    box,
    options,
    [borders, ...data],
    `${title}: ${layers.map(({ label }) => label).join(", ")}.${conflict}`,
  );
}

/** A value for each slot, or null for none. */
export const constant = (value, clock) => (value == null ? null : Array(clock.slots).fill(value));
export const unlessZero = (values) => (values?.some(Boolean) ? values : null);
