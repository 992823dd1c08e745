// The list of plans, a page at a time, kept up to date.

import { getJson } from "./api.js";
import { byId, element, rest } from "./dom.js";
import { linkItem, showIfChanged } from "./links.js";
import { isOpen, outcomeOf, standingOf } from "./verdict.js";

const PAGE_SIZE = 8;

const linkTo = (id) => `#plan=${encodeURIComponent(id)}`;

let watching = new AbortController();
/** The cursors that led to the page on show. The first page has none. */
let cursors = [];

const item = (plan) =>
  linkItem({
    href: linkTo(plan.id),
    tone: standingOf(plan),
    name: plan.name ?? plan.site_id ?? `Plan ${plan.id.slice(0, 8)}`,
    time: plan.created_at,
    caption: outcomeOf(plan),
  });

function show(items, nextCursor) {
  byId("recent-pages").hidden = !cursors.length && !nextCursor;
  byId("newer").disabled = !cursors.length;
  byId("older").disabled = !nextCursor;
  byId("older").onclick = () => turnTo([...cursors, nextCursor]);
  showIfChanged(byId("recent"), items);
}

function turnTo(path) {
  cursors = path;
  watchRecent();
}

/** Empties the list and goes back to its first page, as when the key changes. */
export function forgetRecent() {
  watching.abort();
  cursors = [];
  show([]);
}

export function showNewPlan(plan) {
  cursors = [];
  location.hash = linkTo(plan.id);
}

export async function watchRecent() {
  watching.abort();
  const { signal } = (watching = new AbortController());
  const cursor = cursors.length ? `&cursor=${encodeURIComponent(cursors.at(-1))}` : "";
  try {
    while (!signal.aborted) {
      const { plans, next_cursor: next } = await getJson(`v1/plans?limit=${PAGE_SIZE}${cursor}`, signal);
      show(plans.length ? plans.map(item) : [element("li", {}, "None yet.")], next);
      await rest(plans.some(isOpen) ? 1000 : 5000);
    }
  } catch (error) {
    if (signal.aborted) return;
    show([element("li", {}, error.status === 401 ? "Enter an API key to see its plans." : error.message)]);
  }
}

byId("newer").addEventListener("click", () => turnTo(cursors.slice(0, -1)));
