// Follows one plan from the queue to its answer.

import { call, getJson, planPath } from "./api.js";
import { drawProgress } from "./charts.js";
import { Clock } from "./clock.js";
import { showDemand } from "./demand.js";
import { byId, element } from "./dom.js";
import { showDownloads } from "./downloads.js";
import { jobRows } from "./job-rows.js";
import { reporting } from "./problem.js";
import { showTimeline } from "./timeline.js";
import { count, figures, headline, kilowatts, rejections, STATUS_NAMES } from "./words.js";

const isOpen = (plan) => plan.status === "queued" || plan.status === "running";
const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

/** Ends early, and touches the page no more, once `signal` says that another plan is wanted. */
export async function followPlan(id, sheetNotes, signal) {
  let plan = await getJson(planPath(id));
  if (signal.aborted) return;
  reset(plan);
  const points = [];
  const began = performance.now();
  while (isOpen(plan)) {
    showVerdict(plan, sheetNotes, null);
    showProgress(plan, points, (performance.now() - began) / 1000);
    await pause(Math.min(100 + (performance.now() - began) / 50, 2000));
    plan = await poll(plan, signal);
    if (signal.aborted) return;
  }
  if (points.length) showProgress(plan, points, (performance.now() - began) / 1000);
  byId("stop").hidden = true;
  const parts = plan.status === "succeeded" ? ["request", "schedule", "profile"] : ["request"];
  const [request, schedule, profile] = await Promise.all(
    parts.map((part) => getJson(`${planPath(id)}/${part}`)),
  );
  if (signal.aborted) return;
  showVerdict(plan, sheetNotes, schedule);
  showAnswer(plan, request, schedule, profile);
}

/** A plan outlives a restart of the service, so the page waits one out. */
const poll = (plan, signal) =>
  getJson(planPath(plan.id)).catch((error) => {
    if (error.status !== 0 && error.status < 500) throw error;
    if (!signal.aborted) byId("about").textContent = "The service is away. Trying again…";
    return plan;
  });

function reset(plan) {
  for (const id of ["welcome", "progress-chart", "demand", "jobs", "feeders", "downloads", "stop"])
    byId(id).hidden = true;
  for (const id of ["about", "figures", "notes", "status"]) byId(id).replaceChildren();
  byId("headline").textContent = "Loading…";
  byId("result").hidden = false;
  byId("stop").disabled = false;
  byId("stop").onclick = reporting(async () => {
    byId("stop").disabled = true;
    byId("headline").focus();
    await call(`${planPath(plan.id)}/stop`, { method: "POST" }).finally(
      () => (byId("stop").disabled = false),
    );
  });
  byId("headline").focus({ preventScroll: true });
  byId("result").firstElementChild.scrollIntoView({ block: "nearest" });
}

function showVerdict(plan, sheetNotes, schedule) {
  const sentence = headline(plan, schedule);
  if (byId("headline").textContent !== sentence) byId("headline").textContent = sentence; // a screen reader says each change
  byId("headline").classList.toggle("long", sentence.length > 110);
  byId("status").textContent = STATUS_NAMES[plan.status];
  byId("status").dataset.status = plan.status;
  byId("stop").hidden = !isOpen(plan);
  byId("figures").replaceChildren(
    ...figures(plan).map(([name, value]) =>
      element("div", {}, element("dt", {}, name), element("dd", {}, value)),
    ),
  );
  const notes = [...[...sheetNotes, ...plan.warnings].map((note) => note.message), ...rejections(schedule)];
  byId("notes").replaceChildren(...notes.map((note) => element("li", {}, note)));
}

function showProgress({ summary, objective }, points, seconds) {
  if (!summary) return;
  points.push({ seconds, value: summary.value, bound: summary.bound });
  if (points.length < 3) return;
  byId("progress-chart").hidden = false;
  drawProgress(byId("progress-chart"), points, objective);
}

function showAnswer(plan, request, schedule, profile) {
  const clock = new Clock(request.horizon);
  const shortage = shortageOf(plan.diagnosis, clock);
  const zone = request.horizon.timezone ? `, ${request.horizon.timezone}` : "";
  byId("about").textContent =
    `${count(request.jobs.length, "job")}, ${clock.full(clock.start)} to ${clock.full(clock.end)}${zone}`;
  showDemand({ plan, request, profile, clock, shortage });
  byId("jobs").hidden = !request.jobs.length;
  showTimeline(jobRows(request, schedule, plan.diagnosis, clock), clock, shortage);
  showDownloads(plan);
}

function shortageOf(diagnosis, clock) {
  if (!diagnosis?.start || !diagnosis.end) return null;
  const label = diagnosis.missing_kw ? `At least ${kilowatts(diagnosis.missing_kw)} short` : "The conflict";
  return { from: clock.read(diagnosis.start), to: clock.read(diagnosis.end), label };
}
