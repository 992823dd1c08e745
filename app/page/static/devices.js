// The charts of generation, of each store's level and of each heater's temperature.

import { getJson, planPath } from "./api.js";
import { constant, drawSlots, LIMIT, unlessZero } from "./charts.js";
import { byId, element } from "./dom.js";
import { reporting } from "./problem.js";

const MOST_TO_PICK_FROM = 1000;
const BOUND = { ...LIMIT, width: 1 };

export function showDevices(view) {
  showGeneration(view);
  showKind(view, "storage", storeLevels, { title: "Level over time", unit: "kWh" });
  showKind(view, "heating", temperatures, { title: "Temperature over time", unit: "°C", fromZero: false });
}

function showGeneration({ inputs, profile, clock }) {
  byId("generation").hidden = !unlessZero(inputs.generation_kw);
  if (byId("generation").hidden) return;
  const curtailed = unlessZero(profile?.curtailed_kw);
  const layers = [
    { label: "Used", values: profile?.generation_kw, ink: "amber", fill: "sun" },
    {
      label: "Available",
      values: curtailed || !profile ? inputs.generation_kw : null,
      ink: "muted",
      dash: [4, 3],
    },
    { label: "Curtailed", values: curtailed, ink: "red" },
  ];
  drawSlots(byId("generation-chart"), clock, layers, { title: "Generation over time", unit: "kW" });
}

/** `kind` is the name of a list in the request and in the schedule, and the id of its section. */
function showKind(view, kind, levelsOf, options) {
  const { request, schedule, clock } = view;
  const planned = schedule?.[kind] ?? [];
  byId(kind).hidden = !planned.length;
  if (!planned.length) return;
  const picker = byId(kind).querySelector("select");
  picker.replaceChildren(...planned.slice(0, MOST_TO_PICK_FROM).map(({ id }) => element("option", {}, id)));
  picker.onchange = reporting(async () => {
    const device = planned[picker.selectedIndex];
    const given = request[kind].find(({ id }) => id === device.id);
    const power = { label: "Power", values: powerOf(device, clock), ink: "green", fill: "planned" };
    const levels = await levelsOf(device, given, view);
    if (device !== planned[picker.selectedIndex]) return;
    drawSlots(byId(`${kind}-level`), clock, levels, options);
    drawSlots(byId(`${kind}-power`), clock, [power], { title: "Power over time", unit: "kW", height: 110 });
  });
  picker.onchange();
}

const storeLevels = (store, given, { clock }) => [
  { label: "Level", values: [given.initial_kwh, ...store.level_kwh], ink: "blue", width: 2, sloped: true },
  { label: "Full", values: constant(given.capacity_kwh, clock), ...BOUND },
  { label: "Minimum", values: constant(given.min_kwh || null, clock), ...BOUND },
];

async function temperatures(heater, given, { plan, signal }) {
  const range = await getJson(`${planPath(plan.id)}/inputs?heater=${encodeURIComponent(heater.id)}`, signal);
  // A limit binds at its slot's end, where the temperature's line has its point.
  return [
    {
      label: "Temperature",
      values: [given.initial_c, ...heater.temperature_c],
      ink: "blue",
      width: 2,
      sloped: true,
    },
    { label: "Highest", values: [null, ...range.max_c], sloped: true, ...BOUND },
    { label: "Lowest", values: [null, ...range.min_c], sloped: true, ...BOUND },
  ];
}

function powerOf({ segments }, clock) {
  const power = constant(0, clock);
  for (const { start, end, power_kw: kw } of segments)
    power.fill(kw, Math.round(clock.slotAt(start)), Math.round(clock.slotAt(end)));
  return power;
}
