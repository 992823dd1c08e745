// What a plan comes to, in words: its standing, its headline and its figures.

import { amount, atLeast, count, kilowatts, lacking, number, percent, readable, some, VALUE_NAMES } from "./words.js";

export const STANDING_NAMES = {
  queued: "Queued",
  running: "Searching",
  succeeded: "Planned",
  short: "Planned in part",
  overloaded: "Over a limit",
  infeasible: "Infeasible",
  unsolved: "Unsolved",
  cancelled: "Stopped",
  failed: "Failed",
};
const DEVICE_SHORT_CODES = ["storage_short", "temperature_missed"];

export const isOpen = (plan) => plan.status === "queued" || plan.status === "running";
const deviceWarnings = (plan) => plan.warnings.filter(({ code }) => DEVICE_SHORT_CODES.includes(code));

/** The status, but a schedule that passes a limit or leaves anyone short does not count as a plain success. */
export function standingOf(plan, schedule) {
  if (plan.status !== "succeeded") return plan.status;
  if (plan.summary.overload_kwh) return "overloaded";
  const short = plan.summary.missing_kwh || deviceWarnings(plan).length || schedule?.rejected.length;
  return short ? "short" : "succeeded";
}

/** Under `peak`, the value may be that of an earlier peak, which is not this plan's. */
function mainFigure(plan) {
  const { objective, summary } = plan;
  return [VALUE_NAMES[objective], amount(objective === "peak" ? summary.peak_kw : summary.value, plan)];
}

/** A few words for the list of plans. */
export function outcomeOf(plan) {
  const { summary } = plan;
  if (!summary) return plan.diagnosis?.code === "superseded" ? "Replaced" : STANDING_NAMES[plan.status];
  return [
    isOpen(plan) && STANDING_NAMES[plan.status],
    summary.overload_kwh && `${lacking(summary.overload_kwh, "kWh")} over a limit`,
    summary.missing_kwh
      ? `${lacking(summary.missing_kwh, "kWh")} short`
      : deviceWarnings(plan).length && "Falls short",
    mainFigure(plan).join(" "),
  ]
    .filter(Boolean)
    .join(" · ");
}

/** The sentences that say what came out, the most pressing first. `schedule` is there after a success. */
export function sentences(plan, schedule) {
  if (plan.status === "queued") return ["Waiting for a worker…"];
  if (plan.status === "running") return ["Searching for a better schedule…"];
  if (!schedule) {
    const message = readable(plan.diagnosis?.message ?? "Stopped before there was a schedule.");
    return [message.replace(/^./, (first) => first.toUpperCase())];
  }
  const { overload_kwh: overload } = plan.summary;
  const troubles = [
    overload && `Limits are passed by ${lacking(overload, "kWh")}.`,
    shortage(schedule),
    ...deviceWarnings(plan).map(({ message }) => readable(message)),
  ].filter(Boolean);
  return [...(troubles.length ? [troubles.join(" ")] : []), gain(plan, schedule)];
}

function shortage({ jobs, rejected }) {
  const short = [...rejected, ...jobs.filter((job) => job.missing_kwh)];
  if (!short.length) return null;
  short.sort((one, other) => (other.missing_kwh ?? 0) - (one.missing_kwh ?? 0));
  const missing = short.reduce((sum, job) => sum + (job.missing_kwh ?? 0), 0);
  const ids = short.map((job) => job.id);
  const who = `${some(ids, "job")} ${short.length === 1 ? "is" : "are"}`;
  const lack = `${lacking(missing, "kWh")} short${short.length > 1 ? " in all" : ""}`;
  if (short.length > rejected.length) return `${who} ${lack}.`;
  return `${who} left out${missing ? `, ${lack}` : ""}.`;
}

function gain(plan, { jobs, rejected }) {
  const { summary } = plan;
  const peak = kilowatts(summary.peak_kw);
  const opening = summary.missing_kwh ? "For the energy that is delivered, the" : "The";
  return {
    peak: () => change(`${opening} peak`, summary.baseline_peak_kw, summary.peak_kw, plan),
    cost: () => change(`${opening} cost`, summary.baseline_cost, summary.value, plan),
    makespan: () => `The last job ends after ${amount(summary.value, plan)}, at a peak of ${peak}.`,
    throughput: () =>
      `${number(jobs.length)} of ${count(jobs.length + rejected.length, "job")} can be served, at a peak of ${peak}.`,
  }[plan.objective]();
}

function change(subject, before, after, plan) {
  const [from, to] = [amount(before, plan), amount(after, plan)];
  if (from === to) return `${subject} stays at ${to}.`;
  const share = after < before && after >= 0 ? `, ${percent(1 - after / before)} less` : "";
  return `${subject} ${after < before ? "falls" : "rises"} from ${from} to ${to}${share}.`;
}

/** Pairs of a name and a value. */
export function figures(plan) {
  if (plan.summary) return figuresOfSummary(plan);
  return plan.diagnosis ? figuresOfDiagnosis(plan.diagnosis) : [];
}

function figuresOfDiagnosis(diagnosis) {
  const jobs = diagnosis.job_count || diagnosis.jobs.length;
  const feeders = diagnosis.feeders?.length ? diagnosis.feeders : [diagnosis.feeder ?? "The site"];
  return [
    ["Jobs involved", jobs && number(jobs)],
    ["Where", (jobs || diagnosis.start) && some(feeders, "feeder")],
    ["Missing, at least", diagnosis.missing_kw && lacking(diagnosis.missing_kw, "kW")],
  ];
}

function figuresOfSummary(plan) {
  const { summary, objective } = plan;
  const gap = summary.gap == null ? "–" : summary.gap < 0.0001 ? "under 0.01%" : percent(summary.gap);
  const countsHigher = objective === "peak" && summary.value > summary.peak_kw + 0.001;
  return [
    // Once there is a schedule, the headline says these two.
    ["Over a limit so far", isOpen(plan) && summary.overload_kwh && lacking(summary.overload_kwh, "kWh")],
    ["Short so far", isOpen(plan) && summary.missing_kwh && lacking(summary.missing_kwh, "kWh")],
    mainFigure(plan),
    ["Peak that counts", countsHigher && kilowatts(summary.value)],
    ["No schedule beats", summary.bound == null ? "–" : amount(summary.bound, plan)],
    ["Proven gap", summary.optimal ? "None: optimal" : gap],
    objective === "peak"
      ? ["Unplanned peak", kilowatts(summary.baseline_peak_kw)]
      : ["Peak", kilowatts(summary.peak_kw)],
    ["Least possible shortage", summary.missing_kwh_bound && atLeast(summary.missing_kwh_bound, "kWh")],
    ["Solve time", `${number(summary.solve_seconds, 2)} s`],
  ];
}

/** The warnings, and the first reasons for leaving jobs out. */
export function notes(plan, schedule) {
  const rejected = schedule?.rejected ?? [];
  const named = rejected.slice(0, 3).map((job) => `Left out ${job.id}: ${readable(job.message)}`);
  const others = rejected.length - named.length;
  if (others)
    named.push(`Left out ${number(others)} more. They head the table of jobs, each with its reason.`);
  const inHeadline = schedule ? ["jobs_short", ...DEVICE_SHORT_CODES] : [];
  const warnings = plan.warnings.filter(({ code }) => !inHeadline.includes(code));
  return [...warnings.map(({ message }) => readable(message)), ...named];
}
