// The list of plans, a page at a time, kept up to date.

import { getJson } from "./api.js";
import { byId, element, rest } from "./dom.js";
import { isOpen, outcomeOf, standingOf } from "./verdict.js";
import { WHEN } from "./words.js";

const PAGE_SIZE = 8;

const linkTo = (id) => `#plan=${encodeURIComponent(id)}`;

let watching = new AbortController();
/** The cursors that led to the page on show. The first page has none. */
let cursors = [];
let shown = "";

function item(plan) {
  const attributes = {
    href: linkTo(plan.id),
    "data-status": standingOf(plan),
    "aria-current": location.hash === linkTo(plan.id) ? "page" : null,
  };
  const parts = [
    element("strong", {}, plan.name ?? plan.site_id ?? `Plan ${plan.id.slice(0, 8)}`),
    element("time", { datetime: plan.created_at }, WHEN.format(new Date(plan.created_at))),
    element("span", {}, outcomeOf(plan)),
  ];
  return element("li", {}, element("a", attributes, ...parts));
}

function show(items, nextCursor) {
  byId("recent-pages").hidden = !cursors.length && !nextCursor;
  byId("newer").disabled = !cursors.length;
  byId("older").disabled = !nextCursor;
  byId("older").onclick = () => turnTo([...cursors, nextCursor]);
  // Links that are made anew would lose the keyboard's focus, and a click that is under way.
  const markup = items.map((each) => each.outerHTML).join("");
  if (markup !== shown) byId("recent").replaceChildren(...items);
  shown = markup;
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
