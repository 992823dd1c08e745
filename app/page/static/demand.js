// The demand chart, for the site or for the feeder that is picked from the list under it.

import { drawDemand } from "./charts.js";
import { byId, element } from "./dom.js";
import { limitsOf, sketchOf } from "./network.js";
import { count, kilowatts, number } from "./words.js";

const MAX_FEEDERS_LISTED = 240;

export function showDemand(view) {
  const { plan, profile } = view;
  byId("demand").hidden = false;
  byId("feeders").hidden = !profile?.feeders.length;
  if (profile?.feeders.length) listFeeders(view);
  showNode(view, plan.diagnosis?.feeder ?? null);
}

function showNode(view, id) {
  byId("demand-title").textContent = id === null ? "Demand at the site" : `Demand on feeder ${id}`;
  drawDemand(byId("demand-chart"), view.clock, curvesOf(view, id), view.shortage);
}

function curvesOf({ plan, request, profile, clock }, id) {
  if (!profile) return sketchOf(request, id, clock);
  if (id !== null) {
    const { base, limit } = sketchOf(request, id, clock);
    return { base, limit, planned: profile.feeders.find((feeder) => feeder.id === id).total_kw };
  }
  return {
    planned: profile.total_kw,
    base: profile.base_kw,
    unplanned: profile.baseline_kw,
    limit: profile.capacity_kw,
    bound: plan.objective === "peak" ? profile.total_kw.map(() => plan.summary.bound) : null,
  };
}

/** The feeder's peak, and the largest share of its limit that it uses in any slot. */
function loading({ id, total_kw: load }, limits) {
  const peak = load.reduce((most, kw) => Math.max(most, kw));
  const shares = load.map((kw, slot) => (limits[slot] ? kw / limits[slot] : 0));
  return {
    id,
    peak,
    share: limits.some(Boolean) ? shares.reduce((most, share) => Math.max(most, share), 0) : null,
  };
}

function listFeeders(view) {
  const nodes = new Map(view.request.site.feeders.map((feeder) => [feeder.id, feeder]));
  const feeders = view.profile.feeders.map((feeder) =>
    loading(feeder, limitsOf(nodes.get(feeder.id), view.clock)),
  );
  feeders.sort((one, other) => other.share - one.share || other.peak - one.peak);
  const listed = feeders.slice(0, MAX_FEEDERS_LISTED);
  const which =
    listed.length < feeders.length
      ? `The ${listed.length} fullest of ${number(feeders.length)}`
      : `${count(feeders.length, "feeder")}, fullest first`;
  byId("feeders-hint").textContent = `${which}. Pick one to chart it.`;
  byId("feeder-list").replaceChildren(
    ...listed.map((feeder) => element("li", {}, feederButton(view, feeder))),
  );
}

function feederButton(view, { id, peak, share }) {
  const fill = element("span", { class: share > 0.995 ? "full" : null });
  fill.style.width = `${(share ?? 0) * 100}%`;
  const use = share === null ? "no limit" : `up to ${number(share * 100)}% of its limit`;
  const onclick = ({ currentTarget: button }) => {
    const wasShown = button.ariaPressed === "true";
    for (const other of byId("feeder-list").querySelectorAll("button"))
      other.ariaPressed = other === button && !wasShown;
    showNode(view, wasShown ? null : id);
    byId("demand").scrollIntoView({ block: "nearest" });
  };
  const facts = element("span", { class: "muted small" }, `${kilowatts(peak)}, ${use}`);
  return element(
    "button",
    { type: "button", "aria-pressed": false, onclick },
    id,
    element("span", { class: "gauge" }, fill),
    facts,
  );
}
