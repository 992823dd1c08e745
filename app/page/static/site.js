// Follows one site: what it draws now, its week, and what lies ahead.

import { getJson, planPath } from "./api.js";
import { constant, drawSlots, LIMIT, unlessZero } from "./charts.js";
import { Clock } from "./clock.js";
import { byId, rest, revealAnswer, showFigures, showNotes } from "./dom.js";
import { stateOf } from "./sites.js";
import { showStays } from "./stays.js";
import { kilowatts, number, readable } from "./words.js";

const REFRESH_MILLISECONDS = 5000;
const WEEK_MILLISECONDS = 7 * 24 * 3600 * 1000;
const DEFAULT_SLOT_MINUTES = 15;

/** Throws an AbortError once `signal` says that something else is wanted. */
export async function followSite(id, signal) {
  const path = `v1/sites/${encodeURIComponent(id)}`;
  let shown = null;
  for (;;) {
    const site = await getJson(path, signal);
    const latest = JSON.stringify([site, stateOf(site)]);
    if (latest !== shown) {
      const [history, profile] = await Promise.all([weekOf(site, path, signal), profileOf(site, signal)]);
      showSite(site, history, profile);
      if (shown === null) revealAnswer();
      shown = latest;
    }
    await rest(REFRESH_MILLISECONDS);
  }
}

async function weekOf({ state }, path, signal) {
  if (!state) return { slots: [], jobs: [] };
  const start = new Date(Date.parse(state.at) - WEEK_MILLISECONDS).toISOString();
  return getJson(`${path}/history?start=${start}`, signal);
}

/** Null if the site has no plan, or if that has been removed. */
async function profileOf({ plan_id: id }, signal) {
  try {
    return id && (await getJson(`${planPath(id)}/profile`, signal));
  } catch (error) {
    if (error.status === 404) return null;
    throw error;
  }
}

function showSite(site, history, profile) {
  byId("site-view").hidden = false;
  byId("site-name").textContent = site.name ?? site.id;
  document.title = `${site.name ?? site.id} · Peakless`;
  [byId("site-status").dataset.status, byId("site-status").textContent] = stateOf(site);
  showNotes(
    byId("site-notes"),
    site.warnings.map(({ message }) => readable(message)),
  );
  const week = site.state && weekClock(site, history.slots);
  const ahead = profile && new Clock(profile, profile.timezone);
  showNow(site, week, limitNow(site, profile, ahead));
  showWeek(site, history.slots, week);
  showAhead(site, profile, ahead);
  showStays(site, history.jobs, week);
}

function weekClock({ description: { horizon }, state }, slots) {
  const minutes = horizon?.slot_minutes ?? DEFAULT_SLOT_MINUTES;
  const [first, last] = [slots[0], slots.at(-1)].map((slot) => slot?.start ?? state.at);
  const length = 1 + Math.round((Date.parse(last) - Date.parse(first)) / 60_000 / minutes);
  return new Clock({ start: first, slot_minutes: minutes, base_kw: { length } }, horizon?.timezone);
}

/** The plan knows the limits that hold only for a time. */
function limitNow({ description, state }, profile, clock) {
  const planned = state && profile?.capacity_kw[Math.floor(clock.slotAt(state.at))];
  const limits = [planned, description.site?.capacity_kw].filter((kw) => kw != null);
  return limits.length ? Math.min(...limits) : null;
}

function showNow({ state, peak_so_far_kw: peak, billing_end: billingEnd }, clock, limit) {
  byId("site-about").textContent = state ? `As of ${clock.full(clock.read(state.at))}, ${clock.zoneName}` : "";
  byId("site-headline").textContent = state ? headline(state.grid_kw, limit) : "It waits for its first reading.";
  const figures = state && [
    ["At the meter", kilowatts(state.grid_kw)],
    ["Limit", limit !== null && kilowatts(limit)],
    ["Peak so far", peak != null && kilowatts(peak)],
    ["Billing period ends", billingEnd && clock.full(clock.read(billingEnd))],
    ["Jobs here", number(state.jobs.length)],
  ];
  showFigures(byId("site-figures"), figures ?? []);
}

function headline(kw, limit) {
  if (kw < 0) return `It feeds out ${kilowatts(-kw)}.`;
  if (limit === null) return `It draws ${kilowatts(kw)}.`;
  const side = kw > limit ? "over" : "under";
  return `It draws ${kilowatts(kw)}, which is ${kilowatts(Math.abs(limit - kw))} ${side} its limit.`;
}

/** It is drawn only over its own billing period, which is a month. */
function peakLayer({ peak_so_far_kw: peak, billing_end: end }, clock) {
  const values = constant(peak, clock);
  if (values && end) {
    const start = new Date(`${end.slice(0, 16)}Z`); // the wall time, which the clock reads in the site's zone
    start.setUTCMonth(start.getUTCMonth() - 1);
    values.fill(null, 0, Math.round(clock.slotAt(start.toISOString().slice(0, 16))));
    values.fill(null, Math.round(clock.slotAt(end)));
  }
  return { label: "Peak so far", values, ink: "ink", width: 1.25, dash: [2, 3] };
}

function showWeek(site, slots, clock) {
  byId("site-week").hidden = !slots.length;
  if (!slots.length) return;
  // The history leaves long gaps out, so each slot is put in its place by its time.
  const places = slots.map((slot) => Math.round(clock.slotAt(slot.start)));
  const series = (name) => {
    const values = Array(clock.slots).fill(null);
    slots.forEach((slot, index) => (values[places[index]] = slot[name] ?? null));
    return values;
  };
  const layers = [
    { label: "Measured", values: series("grid_kw"), ink: "green", fill: "planned" },
    { label: "Base load", values: unlessZero(series("base_kw")), ink: "muted", width: 1 },
    { label: "Generation", values: unlessZero(series("generation_kw")), ink: "amber", width: 1 },
    { label: "Planned", values: series("planned_kw"), ink: "blue", width: 1.25 },
    { label: "Limit", values: constant(site.description.site?.capacity_kw, clock), ...LIMIT },
    peakLayer(site, clock),
  ];
  const options = { title: "The week's load", unit: "kW", height: 260, group: "week" };
  drawSlots(byId("week-chart"), clock, layers, options);
}

function showAhead(site, profile, clock) {
  byId("site-ahead").hidden = !profile;
  if (!profile) return;
  byId("site-plan").href = `#plan=${encodeURIComponent(site.plan_id)}`;
  const sun = (slot) => (profile.generation_kw?.[slot] ?? 0) + (profile.curtailed_kw?.[slot] ?? 0);
  const layers = [
    { label: "Low", values: profile.base_low_kw, ink: "edge", width: 1 },
    { label: "High", values: profile.base_high_kw, ink: "edge", width: 1, fill: "base", above: "Low" },
    { label: "Forecast", values: profile.base_kw.map((kw, slot) => kw - sun(slot)), ink: "muted" },
    { label: "Planned", values: profile.total_kw, ink: "blue", width: 2 },
    { label: "Limit", values: profile.capacity_kw, ...LIMIT },
    peakLayer(site, clock),
  ];
  drawSlots(byId("ahead-chart"), clock, layers, { title: "The load ahead", unit: "kW", height: 240, group: "ahead" });
}
