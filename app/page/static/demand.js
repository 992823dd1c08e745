// The charts of the load, the prices, the currents and the voltages, for the site or for one feeder.

import { getJson, planPath } from "./api.js";
import { constant, drawSlots, LIMIT, unlessZero } from "./charts.js";
import { byId } from "./dom.js";
import { reporting } from "./problem.js";

const PHASE_INKS = ["amber", "blue", "violet"];
const DEFAULT_BAND_PU = [0.9, 1.1];

let wanted;

/** `id` is a feeder's, or null for the site. */
export const showDemand = reporting(async (view, id) => {
  wanted = id;
  const { plan, request, profile, clock } = view;
  const path = `${planPath(plan.id)}/inputs?feeder=${encodeURIComponent(id)}`;
  const inputs = id === null ? view.inputs : await getJson(path, view.signal);
  if (wanted !== id) return;
  const pick = (site) => (id === null ? site : site?.feeders.find((feeder) => feeder.id === id));
  const [node, loads] = [pick(request.site) ?? {}, pick(profile)];

  byId("demand").hidden = false;
  byId("demand-title").textContent = id === null ? "Demand at the site" : `Demand on feeder ${id}`;
  drawSlots(byId("demand-chart"), clock, loadLayers(view, inputs, node, loads), {
    title: "Demand over time",
    unit: "kW",
    height: innerWidth < 600 ? 240 : 290,
    shortage: id === (plan.diagnosis?.feeder ?? null) ? view.shortage : null,
  });
  drawPrices(inputs, plan.currency, clock);
  drawCurrents(loads?.phases_a, node.max_current_a, clock);
  drawNetwork(loads, request.site?.network, clock);
});

function loadLayers({ plan, profile, clock }, inputs, node, loads) {
  const planned = loads?.total_kw;
  const reserve = unlessZero(loads?.reserved_kw)?.map((kw, slot) => planned[slot] + kw);
  // The jobs' share is what lies between the base load and the total, unless something takes the total under it.
  const stacked = !planned?.some((kw, slot) => kw < inputs.base_kw[slot] - 1e-6);
  const bound = plan.objective === "peak" && loads === profile ? plan.summary?.bound : null;
  const boundName = bound <= node.peak_so_far_kw ? "Peak so far" : "Lowest possible peak";
  return [
    { label: "Base load", values: unlessZero(inputs.base_kw), ink: "edge", width: 1, fill: "base" },
    { label: "Planned", values: planned, ink: "green", fill: "planned", above: stacked && "Base load" },
    { label: "With the reserve", values: reserve, ink: "violet", dash: [4, 3] },
    { label: "Unplanned", values: loads?.baseline_kw ?? inputs.baseline_kw, ink: "amber", width: 2 },
    { label: "Limit", values: inputs.capacity_kw, ...LIMIT },
    { label: "Export limit", values: constant(node.export_capacity_kw, clock)?.map((kw) => -kw), ...LIMIT },
    { label: boundName, values: constant(bound, clock), ink: "ink", width: 1.25, dash: [2, 3] },
  ];
}

function drawPrices(inputs, currency, clock) {
  const perKwh = currency ? `, ${currency}/kWh` : " a kWh";
  const layers = [
    { label: `Price${perKwh}`, values: inputs.price_per_kwh, ink: "blue", width: 2 },
    { label: `Export price${perKwh}`, values: unlessZero(inputs.export_price_per_kwh), ink: "violet" },
  ];
  drawSlots(byId("price-chart"), clock, layers, { title: "Prices over time", height: 120, digits: 4 });
}

function drawCurrents(currents, fuse, clock) {
  const phases = (currents ?? []).map((values, index) => ({
    label: `Phase ${index + 1}`,
    values,
    ink: PHASE_INKS[index],
    width: 3 - index * 0.75, // so that equal currents all show
  }));
  const layers = [...phases, { label: "Fuse", values: currents && constant(fuse, clock), ...LIMIT }];
  drawSlots(byId("phase-chart"), clock, layers, { title: "Currents over time", unit: "A", height: 170 });
}

function drawNetwork(loads, network, clock) {
  const bandOf = (value) => (loads && network ? constant(value, clock) : null);
  const voltages = [
    { label: "Voltage", values: loads?.voltage_pu, ink: "blue", width: 2 },
    { label: "Lowest voltage", values: loads?.lowest_voltage_pu, ink: "blue", width: 2 },
    { label: "Highest voltage", values: loads?.highest_voltage_pu, ink: "violet", width: 2 },
    { label: "Least allowed", values: bandOf(network?.min_voltage_pu ?? DEFAULT_BAND_PU[0]), ...LIMIT },
    { label: "Most allowed", values: bandOf(network?.max_voltage_pu ?? DEFAULT_BAND_PU[1]), ...LIMIT },
  ];
  const options = { title: "Voltages over time", unit: "pu", height: 170, fromZero: false, digits: 3 };
  drawSlots(byId("voltage-chart"), clock, voltages, options);
  const shares = loads?.highest_loading?.map((share) => share * 100);
  const loading = [{ label: "Fullest line or transformer", values: shares, ink: "amber", width: 2 }];
  drawSlots(byId("loading-chart"), clock, loading, { title: "Loading over time", unit: "%", height: 120 });
}
