// What the service read from one file: its curve and figures, its question, and the fields that change it.

import { button, element } from "./dom.js";
import { number } from "./words.js";

const SVG = "http://www.w3.org/2000/svg";
const HEIGHT = 40;
const UNITS = { w: "W", kw: "kW", mw: "MW", wh: "Wh", kwh: "kWh", mwh: "MWh" };
const PRICE_UNITS = { kwh: "per kWh", mwh: "per MWh", cent_kwh: "cents/kWh", cent_mwh: "cents/MWh" };
const TIMES = {
  starts: "when its row begins",
  ends: "when its row ends",
  states: "a state until the next",
  points: "a point on a line",
};
const COUNTS = { false: "each row's own", true: "a meter's count" };

function sparkline({ curve, unit }) {
  const known = curve.filter((value) => value !== null);
  const least = Math.min(...known);
  const most = Math.max(...known);
  const top = Math.max(most, 0);
  const scale = HEIGHT / (top - Math.min(least, 0) || 1);
  const bar = (value, x) => `M${x} ${top * scale}v${-value * scale}h1v${value * scale}`;
  const bars = curve.map((value, x) => (value === null ? "" : bar(value, x)));
  const path = document.createElementNS(SVG, "path");
  path.setAttribute("d", bars.join(""));
  const picture = document.createElementNS(SVG, "svg");
  picture.setAttribute("viewBox", `0 0 ${curve.length} ${HEIGHT}`);
  picture.setAttribute("preserveAspectRatio", "none");
  picture.setAttribute("aria-hidden", "true");
  picture.append(path);
  const digits = unit === "kW" ? 1 : 3;
  const range = `${number(least, digits)} to ${number(most, digits)} ${unit}`;
  return element("figure", {}, picture, element("figcaption", { class: "muted" }, range));
}

/** A select of `labels` by value. One that has none of them shows a question mark. */
function picker(name, labels, value, onPick) {
  const options = Object.entries(labels).map(([key, label]) => element("option", { value: key }, label));
  const unknown = element("option", { value: "", hidden: "" }, "?");
  const select = element("select", { "aria-label": name }, unknown, ...options);
  select.value = String(value) in labels ? String(value) : "";
  onSettled(select, () => onPick(select.value));
  return select;
}

/** Calls `action` once a choice is made. Arrow keys only pass through the options, until Enter or Tab. */
export function onSettled(select, action) {
  let isBrowsing = false;
  let isPending = false;
  const settle = () => {
    if (isPending) action();
    isPending = false;
  };
  select.addEventListener("keydown", (event) => {
    isBrowsing = event.key !== "Enter";
    if (isBrowsing || !isPending) return;
    event.preventDefault();
    settle();
  });
  select.addEventListener("keyup", () => (isBrowsing = false));
  select.addEventListener("blur", () => {
    isBrowsing = false;
    settle();
  });
  select.addEventListener("change", () => {
    isPending = true;
    if (!isBrowsing) settle();
  });
}

const named = (keys, names) =>
  Object.fromEntries(keys.map((key) => [key, names[key] ?? key.replaceAll("_", " ")]));

function columnRow(header, { layout, units, role }, onLayout) {
  const use = layout.columns[header];
  // What was concluded from the old column or unit is left for the service to propose again.
  const change = (changed, stale) =>
    onLayout({ ...layout, ...stale, counter: null, columns: { ...layout.columns, [header]: changed } });
  const fields = named(["ignore", ...Object.keys(units)], { ignore: "not used" });
  const row = [
    element("span", {}, header),
    picker(`Meaning of ${header}`, fields, use?.field, (field) =>
      change({ field }, { label_column: null, labels: {} }),
    ),
  ];
  const choices = named(units[use?.field] ?? [], role === "prices" ? PRICE_UNITS : UNITS);
  if (Object.keys(choices).length > 1)
    row.push(picker(`Unit of ${header}`, choices, use.unit, (unit) => change({ ...use, unit })));
  return element("div", { class: "use" }, ...row);
}

function layoutFields(seen, onLayout) {
  const { layout } = seen;
  const rows = seen.columns.map((header) => columnRow(header, seen, onLayout));
  const setting = (name, labels, value, onPick) =>
    rows.push(
      element("div", { class: "use" }, element("span", {}, name), picker(name, labels, value, onPick)),
    );
  if (layout.times) setting("Each time is", TIMES, layout.times, (times) => onLayout({ ...layout, times }));
  if (layout.counter !== null)
    setting("The values are", COUNTS, layout.counter, (is) =>
      onLayout({ ...layout, counter: is === "true" }),
    );
  return [...rows, button("Forget my changes", () => onLayout(null), { class: "quiet" })];
}

/** `entry.seen` is the service's preview. `onChoice` hears an answer, and `onLayout` a changed layout. */
export function readingOf(entry, onChoice, onLayout) {
  const { seen } = entry;
  if (!seen) return [];
  const shown = [];
  if (seen.curve?.some((value) => value !== null)) shown.push(sparkline(seen));
  if (seen.text) shown.push(element("p", { class: "figures-read" }, seen.text.replaceAll("; ", "\n")));
  for (const { path, message, question } of seen.errors.slice(0, 1)) {
    const place = path.replace(`${entry.file.name}, `, "").replace(entry.file.name, "");
    const choices = (question?.choices ?? []).map((choice) => button(choice.label, () => onChoice(choice)));
    shown.push(
      element("p", { class: "asked" }, place && `${place}: `, question?.text ?? message),
      element("div", { class: "buttons" }, ...choices),
    );
  }
  if (seen.layout && entry.role) {
    const summary = element("summary", {}, "Columns and units");
    const details = element("details", {}, summary);
    const fill = () => {
      entry.isOpen = details.open;
      if (details.open && !details.querySelector("button")) details.append(...layoutFields(seen, onLayout));
    };
    details.open = Boolean(entry.isOpen);
    details.addEventListener("toggle", fill);
    fill();
    shown.push(details);
  }
  return shown;
}
