// The list of feeders, the fullest first. Picking one charts it.

import { showDemand } from "./demand.js";
import { byId, element } from "./dom.js";
import { count, kilowatts, number } from "./words.js";

const MOST_LISTED = 240;

const highest = (values) => values.reduce((most, value) => Math.max(most, value), -Infinity);

/** A value a slot; null where there is no limit. */
function limitsOf(feeder, clock) {
  const limits = Array(clock.slots).fill(feeder.capacity_kw ?? null);
  for (const { start, end, kw } of feeder.capacity_limits ?? []) {
    if (kw == null) continue;
    const last = Math.ceil(clock.slotAt(end));
    for (let slot = Math.floor(clock.slotAt(start)); slot < last; slot++)
      limits[slot] = Math.min(limits[slot] ?? kw, kw);
  }
  return limits;
}

/** The feeder's peak, the largest share that it takes of its limit or its fuse, and that in words. */
function loading({ id, total_kw: load, phases_a: currents }, feeder, clock) {
  const limits = limitsOf(feeder, clock);
  const shareOf = (used, limit) => (limit === null || limit < 0 || used <= 0 ? 0 : used / limit);
  const ofLimit = highest(load.map((kw, slot) => shareOf(kw, limits[slot])));
  const fuse = feeder.max_current_a ?? null;
  const ofFuse = highest([0, ...(currents ?? []).flat().map((amperes) => shareOf(Math.abs(amperes), fuse))]);
  const share = Math.max(ofLimit, ofFuse);
  const byFuse = ofFuse > ofLimit || limits.every((limit) => limit === null);
  let use = `up to ${number(share * 100)}% of its ${byFuse ? "fuse" : "limit"}`;
  if (share === Infinity) use = "over its limit of 0";
  else if (limits.every((limit) => limit === 0)) use = `limited to ${kilowatts(0)}`;
  else if (byFuse && fuse === null) use = "no limit";
  return { id, peak: highest(load), share, use };
}

export function showFeeders(view) {
  byId("feeders").hidden = !view.profile?.feeders?.length;
  if (byId("feeders").hidden) return;
  const given = new Map(view.request.site.feeders.map((feeder) => [feeder.id, feeder]));
  const feeders = view.profile.feeders.map((loads) => loading(loads, given.get(loads.id), view.clock));
  feeders.sort((one, other) => other.share - one.share || other.peak - one.peak);
  const listed = feeders.slice(0, MOST_LISTED);
  const which =
    listed.length < feeders.length
      ? `The ${listed.length} fullest of ${number(feeders.length)}`
      : `${count(feeders.length, "feeder")}, fullest first`;
  byId("feeders-hint").textContent = `${which}. Pick one to chart it.`;
  byId("feeder-list").replaceChildren(
    ...listed.map((feeder) => element("li", {}, feederButton(view, feeder))),
  );
}

function feederButton(view, { id, peak, share, use }) {
  const fill = element("span", { class: share > 1.0001 ? "over" : share > 0.995 ? "full" : null });
  fill.style.width = `${Math.min(share, 1) * 100}%`;
  const onclick = ({ currentTarget: button }) => {
    const wasShown = button.ariaPressed === "true";
    for (const other of byId("feeder-list").querySelectorAll("button"))
      other.ariaPressed = other === button && !wasShown;
    showDemand(view, wasShown ? null : id);
    byId("demand").scrollIntoView({ block: "nearest" });
  };
  const gauge = element("span", { class: "gauge" }, fill);
  const facts = element("span", { class: "muted small" }, `${kilowatts(peak)}, ${use}`);
  return element("button", { type: "button", "aria-pressed": false, onclick }, id, gauge, facts);
}
