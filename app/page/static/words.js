export const STATUS_NAMES = {
  queued: "Queued",
  running: "Searching",
  succeeded: "Planned",
  infeasible: "Infeasible",
  unsolved: "Unsolved",
  cancelled: "Stopped",
  failed: "Failed",
};
export const VALUE_NAMES = { peak: "Peak", cost: "Cost", throughput: "Value served", makespan: "Done in" };

export const number = (value, digits = 0) => value.toLocaleString("en-GB", { maximumFractionDigits: digits });
export const count = (n, thing) => `${number(n)} ${thing}${n === 1 ? "" : "s"}`;
export const kilowatts = (value) => `${number(value, Math.abs(value) < 10 ? 2 : 1)}\u00a0kW`;
export const percent = (share) =>
  `${number(share * 100, share < 0.01 ? 2 : share < 0.1 || share > 0.99 ? 1 : 0)}%`;

export function amount(value, objective) {
  if (objective === "peak") return kilowatts(value);
  if (objective === "cost")
    return value.toLocaleString("en-GB", { minimumFractionDigits: 2, maximumFractionDigits: 2 });
  if (objective === "throughput") return number(value, 2);
  return value < 60
    ? `${number(value)} min`
    : `${number(Math.floor(value / 60))} h${value % 60 ? ` ${number(value % 60)} min` : ""}`;
}

function change(subject, before, after, objective) {
  const [from, to] = [amount(before, objective), amount(after, objective)];
  if (from === to) return `${subject} stays at ${to}`;
  const share = after < before && after >= 0 ? `, ${percent(1 - after / before)} less` : "";
  return `${subject} ${after < before ? "falls" : "rises"} from ${from} to ${to}${share}`;
}

/** The outcome in one sentence. `schedule` is there once the plan has succeeded. */
export function headline({ status, objective, summary, diagnosis }, schedule) {
  if (status === "queued") return "Waiting for a worker…";
  if (status === "running") return "Searching for a better schedule…";
  if (!schedule)
    return (
      diagnosis?.message.replace(/^./, (first) => first.toUpperCase()) ??
      "Stopped before there was a schedule."
    );
  const [served, left] = [schedule.jobs.length, schedule.rejected.length];
  const peak = kilowatts(summary.peak_kw);
  if (objective === "throughput")
    return `${number(served)} of ${count(served + left, "job")} can be served, at a peak of ${peak}.`;
  const saving = {
    peak: () => change("The peak", summary.baseline_peak_kw, summary.peak_kw, "peak"),
    cost: () => change("The cost", summary.baseline_cost, summary.value, "cost"),
    makespan: () => `The last job ends after ${amount(summary.value, objective)}, at a peak of ${peak}`,
  }[objective]();
  return left ? `${saving}, with ${count(left, "job")} left out.` : `${saving}.`;
}

export function figures({ objective, summary, diagnosis }) {
  if (!summary) {
    if (!diagnosis?.jobs.length) return [];
    const missing =
      diagnosis.missing_kw == null ? [] : [["Missing, at least", kilowatts(diagnosis.missing_kw)]];
    return [
      ["Jobs involved", number(diagnosis.jobs.length)],
      ["Where", diagnosis.feeder ?? "The site"],
      ...missing,
    ];
  }
  const gap = summary.gap == null ? "–" : summary.gap < 0.0001 ? "under 0.01%" : percent(summary.gap);
  return [
    [VALUE_NAMES[objective], amount(summary.value, objective)],
    ["No schedule beats", summary.bound == null ? "–" : amount(summary.bound, objective)],
    ["Proven gap", summary.optimal ? "None: optimal" : gap],
    objective === "peak"
      ? ["Unplanned peak", kilowatts(summary.baseline_peak_kw)]
      : ["Peak", kilowatts(summary.peak_kw)],
    ["Solve time", `${number(summary.solve_seconds, 2)} s`],
  ];
}

export function rejections(schedule) {
  const rejected = schedule?.rejected ?? [];
  const named = rejected.slice(0, 3).map((job) => `Left out ${job.id}: ${job.message}`);
  const others = rejected.length - named.length;
  return others
    ? [...named, `Left out ${number(others)} more. They head the timeline, each with its reason.`]
    : named;
}
