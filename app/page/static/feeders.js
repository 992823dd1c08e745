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
  const peak = highest(load);
  return { id, peak, share, facts: `${kilowatts(peak)}, ${use}` };
}

function loaded({ request, profile, clock }) {
  const given = new Map(request.site?.feeders?.map((feeder) => [feeder.id, feeder]));
  const feeders = (profile.feeders ?? []).map((loads) => loading(loads, given.get(loads.id), clock));
  return feeders.sort((one, other) => other.share - one.share || other.peak - one.peak);
}

const failing = (diagnosis) =>
  (diagnosis?.feeders ?? []).map((id) => ({ id, share: Infinity, facts: "A limit is too low" }));

export function showFeeders(view) {
  const feeders = view.profile ? loaded(view) : failing(view.plan.diagnosis);
  byId("feeders").hidden = !feeders.length;
  const listed = feeders.slice(0, MOST_LISTED);
  const which =
    listed.length < feeders.length
      ? `The ${listed.length} fullest of ${number(feeders.length)}`
      : `${count(feeders.length, "feeder")}${view.profile ? ", fullest first" : " at fault"}`;
  byId("feeders-hint").textContent = `${which}. Pick one to chart it.`;
  byId("feeder-list").replaceChildren(
    ...listed.map((feeder) => element("li", {}, feederButton(view, feeder))),
  );
}

function feederButton(view, { id, share, facts }) {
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
  const caption = element("span", { class: "muted small" }, facts);
  return element("button", { type: "button", "aria-pressed": false, onclick }, id, gauge, caption);
}
