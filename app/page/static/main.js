import { askForKey } from "./api.js";
import { byId } from "./dom.js";
import { startForm } from "./form.js";
import { followPlan } from "./plan.js";
import { clearProblem, reporting } from "./problem.js";
import { linkTo, showRecent } from "./recent.js";

let following = new AbortController();

/** Shows the plan that the address names, or the welcome. */
const route = reporting(async () => {
  following.abort();
  following = new AbortController();
  const { signal } = following;
  const id = new URLSearchParams(location.hash.slice(1)).get("plan");
  clearProblem();
  byId("result").hidden = true;
  byId("welcome").hidden = Boolean(id);
  const recent = showRecent();
  if (!id) return recent;
  const notes = JSON.parse(sessionStorage.getItem(`notes ${id}`) ?? "[]");
  await Promise.all([recent, followPlan(id, notes, signal)]).catch((error) => {
    if (!signal.aborted) throw error;
  });
  if (!signal.aborted) await showRecent();
});

startForm((plan, sheetNotes) => {
  sessionStorage.setItem(`notes ${plan.id}`, JSON.stringify(sheetNotes)); // the service keeps none of these
  location.hash = linkTo(plan.id);
});
byId("open-key").addEventListener(
  "click",
  async () => (await askForKey("Each key sees only its own plans.")) && route(),
);
addEventListener("hashchange", route);
route();
