// The list of the key's sites, each with its state.

import { getJson } from "./api.js";
import { byId, rest } from "./dom.js";
import { linkItem, showIfChanged } from "./links.js";
import { kilowatts } from "./words.js";

const PAGE_SIZE = 50;
const REFRESH_MILLISECONDS = 10_000;
const SILENT_AFTER_MILLISECONDS = 3600 * 1000;

let watching = new AbortController();
let pagesWanted = 1;

/** The tone of the site's badge, and its words. */
export function stateOf({ last_reading: lastReading, plan_id: planId }) {
  if (!lastReading) return ["waiting", "No reading yet"];
  if (Date.now() - Date.parse(lastReading) > SILENT_AFTER_MILLISECONDS) return ["failed", "Silent"];
  return planId ? ["succeeded", "Follows a plan"] : ["waiting", "Follows the plain rule"];
}

function item(site) {
  const href = `#site=${encodeURIComponent(site.id)}`;
  const [tone, state] = stateOf(site);
  const peak = site.peak_so_far_kw != null && `Peak so far ${kilowatts(site.peak_so_far_kw)}`;
  const caption = [state, peak].filter(Boolean).join(" · ");
  return linkItem({ href, tone, name: site.name ?? site.id, time: site.last_reading, caption });
}

function show(sites, hasMore) {
  byId("sites").hidden = !sites.length;
  byId("more-sites").hidden = !hasMore;
  showIfChanged(byId("site-list"), sites.map(item));
}

async function refresh(signal) {
  const sites = [];
  let cursor = null;
  for (let page = 0; page === 0 || (cursor && page < pagesWanted); page++) {
    const after = cursor ? `&cursor=${encodeURIComponent(cursor)}` : "";
    const reply = await getJson(`v1/sites?limit=${PAGE_SIZE}${after}`, signal);
    sites.push(...reply.sites);
    cursor = reply.next_cursor;
  }
  show(sites, Boolean(cursor));
}

/** Empties the list, as when the key changes. */
export function forgetSites() {
  watching.abort();
  pagesWanted = 1;
  show([], false);
}

export async function watchSites() {
  watching.abort();
  const { signal } = (watching = new AbortController());
  try {
    while (!signal.aborted) {
      await refresh(signal);
      await rest(REFRESH_MILLISECONDS);
    }
  } catch {
    // The list of plans meets the same refusal, and says what it is.
    if (!signal.aborted) show([], false);
  }
}

byId("more-sites").addEventListener("click", () => {
  pagesWanted++;
  watchSites();
});
