// Follows one plan from the queue to its answer.

import { getJson, planPath, post } from "./api.js";
import { drawProgress } from "./charts.js";
import { Clock } from "./clock.js";
import { showDemand } from "./demand.js";
import { showDevices } from "./devices.js";
import { byId, pause, revealAnswer, showFigures, showNotes } from "./dom.js";
import { showDownloads } from "./downloads.js";
import { showFeeders } from "./feeders.js";
import { showJobs } from "./jobs.js";
import { showCosts, showOffers } from "./money.js";
import { reporting } from "./problem.js";
import { showRemedies } from "./remedies.js";
import { figures, isOpen, notes, sentences, STANDING_NAMES, standingOf } from "./verdict.js";
import { count, lacking } from "./words.js";

/** Throws an AbortError, and touches the page no more, once `signal` says that another plan is wanted. */
export async function followPlan(id, signal) {
  let plan = await getJson(planPath(id), signal);
  reset(plan);
  const points = [];
  const began = performance.now();
  while (isOpen(plan)) {
    showVerdict(plan, null);
    showProgress(plan, points, (performance.now() - began) / 1000);
    await pause(Math.min(100 + (performance.now() - began) / 50, 2000));
    plan = await getJson(planPath(id), signal);
  }
  byId("stop").hidden = true;
  const parts = ["request", "inputs", ...(plan.status === "succeeded" ? ["schedule", "profile"] : [])];
  const [request, inputs, schedule, profile] = await Promise.all(
    parts.map((part) => getJson(`${planPath(id)}/${part}`, signal)),
  );
  byId("progress-chart").hidden = true;
  showVerdict(plan, schedule);
  const clock = new Clock(inputs, request.horizon.timezone);
  showAnswer({ plan, request, inputs, schedule, profile, clock, shortage: shortageOf(plan, clock), signal });
}

function reset(plan) {
  for (const part of document.querySelectorAll("#welcome, #progress-chart, #stop, #result .verdict ~ section"))
    part.hidden = true;
  for (const id of ["about", "subline", "figures", "remedies", "notes", "status"]) byId(id).replaceChildren();
  byId("status").dataset.status = "";
  byId("plan-name").textContent = plan.name ?? plan.site_id ?? "";
  document.title = [byId("plan-name").textContent, "Peakless"].filter(Boolean).join(" · ");
  byId("headline").textContent = "Loading…";
  byId("result").hidden = false;
  byId("stop").disabled = false;
  byId("stop").onclick = reporting(async () => {
    byId("stop").disabled = true;
    byId("headline").focus();
    await post(`${planPath(plan.id)}/stop`).finally(() => (byId("stop").disabled = false));
  });
  byId("headline").focus({ preventScroll: true });
  revealAnswer();
}

function showVerdict(plan, schedule) {
  const [headline, subline = ""] = sentences(plan, schedule);
  // A screen reader says each change.
  if (byId("headline").textContent !== headline) byId("headline").textContent = headline;
  byId("headline").classList.toggle("long", headline.length > 110);
  byId("subline").textContent = subline;
  const standing = standingOf(plan, schedule);
  byId("status").textContent = STANDING_NAMES[standing];
  byId("status").dataset.status = standing;
  byId("stop").hidden = !isOpen(plan);
  showFigures(byId("figures"), figures(plan));
  showNotes(byId("notes"), notes(plan, schedule));
}

function showProgress(plan, points, seconds) {
  if (!plan.summary) return;
  points.push({ seconds, value: plan.summary.value, bound: plan.summary.bound });
  if (points.length < 3) return;
  byId("progress-chart").hidden = false;
  drawProgress(byId("progress-chart"), points, plan);
}

/** `view` holds the plan and its documents. Without a schedule, it has no profile either. */
function showAnswer(view) {
  const { request, clock } = view;
  const devices = Object.entries({ job: request.jobs, store: request.storage, heater: request.heating })
    .filter(([thing, list]) => list?.length || (thing === "job" && !request.storage && !request.heating))
    .map(([thing, list]) => count(list?.length ?? 0, thing));
  byId("about").textContent = [...devices, clock.span(clock.start, clock.end), clock.zoneName].join(", ");
  showDemand(view, view.plan.diagnosis?.feeder ?? null);
  showRemedies(view);
  showCosts(view);
  showOffers(view);
  showDevices(view);
  showJobs(view);
  showFeeders(view);
  showDownloads(view.plan);
}

function shortageOf({ diagnosis }, clock) {
  if (!diagnosis?.start || !diagnosis.end) return null;
  const label = diagnosis.missing_kw
    ? `At least ${lacking(diagnosis.missing_kw, "kW")} short`
    : "The conflict";
  return { from: clock.read(diagnosis.start), to: clock.read(diagnosis.end), label };
}
