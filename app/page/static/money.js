// A plan's cost in its parts, and what it would cost to move its load.

import { getJson, planPath } from "./api.js";
import { drawOffers } from "./charts.js";
import { byId, element, showFigures } from "./dom.js";
import { reporting } from "./problem.js";
import { amount, kilowatts, money, readable } from "./words.js";

const PART_NAMES = {
  energy: "Energy, less export",
  demand: "Demand charges",
  wear: "Wear of stores",
  stored: "Worth lost from stores",
  optional: "Optional energy",
  imbalance: "Imbalance",
};

export function showCosts({ plan }) {
  const costs = plan.summary?.costs ?? {};
  const parts = Object.entries(PART_NAMES).filter(([part]) => costs[part]);
  byId("costs").hidden = parts.length < 2;
  showFigures(
    byId("cost-parts"),
    parts.map(([part, name]) => [name, money(costs[part], plan.currency)]),
  );
}

export const showOffers = reporting(async ({ plan, request, schedule, clock, signal }) => {
  if (!schedule || !request.flexibility?.length) return;
  const { windows } = await getJson(`${planPath(plan.id)}/flexibility`, signal);
  byId("offers").hidden = false;
  const picker = byId("offers").querySelector("select");
  const names = windows.map(({ start, end }) => clock.span(clock.read(start), clock.read(end)));
  picker.replaceChildren(...names.map((name) => element("option", {}, name)));
  picker.onchange = () => {
    const { down, up } = windows[picker.selectedIndex];
    byId("offers-hint").textContent = `${reach(down, "less")} ${reach(up, "more")}`;
    const less = down.offers.map(({ kw, cost }) => ({ kw: -kw, cost })).reverse();
    drawOffers(byId("offers-chart"), [...less, { kw: 0, cost: 0 }, ...up.offers], (cost) => amount(cost, plan));
  };
  picker.onchange();
});

const reach = ({ most_kw: kw, reason }, direction) =>
  kw
    ? `It can draw up to ${kilowatts(kw)} ${direction}.`
    : `There is no offer to draw ${direction}. ${readable(reason ?? "")}`;
