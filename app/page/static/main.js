// Starts the form, and shows the plan or the site that the address names.

import { byId } from "./dom.js";
import { startForm } from "./form.js";
import { askForKey } from "./key.js";
import { followPlan } from "./plan.js";
import { clearProblem, reporting } from "./problem.js";
import { forgetRecent, watchRecent } from "./recent.js";
import { followSite } from "./site.js";
import { forgetSites, watchSites } from "./sites.js";

let following = new AbortController();

function leaveView() {
  following.abort();
  following = new AbortController();
  byId("result").hidden = byId("site-view").hidden = true;
  document.title = "Peakless";
}

const route = reporting(async () => {
  leaveView();
  clearProblem();
  const { plan, site } = Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
  byId("welcome").hidden = Boolean(plan || site);
  watchRecent();
  watchSites();
  if (site) return followSite(site, following.signal);
  if (!plan) return;
  await followPlan(plan, following.signal);
  watchRecent();
});

// The last plan's answer must not stand under the error of another request.
startForm(() => {
  leaveView();
  if (location.hash) history.pushState(null, "", location.pathname);
  watchRecent();
});
byId("open-key").addEventListener("click", async () => {
  if (!(await askForKey("Each key sees only its own sites and plans. Leave it empty to forget yours."))) return;
  forgetRecent();
  forgetSites();
  route();
});
// The first click of a double click has made the plan, and a quick service has answered by the second.
addEventListener(
  "click",
  (event) => {
    if (event.detail < 2 || !event.target.closest("#plan, #remedies button")) return;
    event.preventDefault();
    event.stopPropagation();
  },
  { capture: true },
);
addEventListener("hashchange", route);
route();
