// What the timeline and the table say of each job.

import { kilowatts, lacking, number, readable } from "./words.js";

const RUNS_DESCRIBED = 6;

const seconds = (text) => Date.parse(text) / 1000;
const sum = (values) => values.reduce((total, value) => total + value, 0);
const timed = (parts = []) =>
  parts.map((part) => ({ from: seconds(part.start), to: seconds(part.end), kw: part.power_kw }));

/** A row for each job: those in trouble first, then by start. */
export function jobRows({ request, schedule, plan, inputs, clock }) {
  const served = new Map(schedule?.jobs.map((job) => [job.id, job]));
  const troubles = troublesOf(schedule, plan.diagnosis);
  const reasons = new Map(schedule?.rejected.map((job) => [job.id, readable(job.message)]));
  const costOf = inputs.price_per_kwh && pricer(inputs.price_per_kwh, clock);
  const rows = (request.jobs ?? []).map((job) => {
    const planned = served.get(job.id);
    const segments = timed(planned?.segments);
    const given = schedule ? sum(segments.map(({ from, to, kw }) => (kw * (to - from)) / 3600)) : null;
    return {
      id: job.id,
      ...windowOf(job, clock),
      segments,
      runs: runsOf(segments),
      setups: timed(planned?.setups),
      feeders: planned ? [planned.feeder].filter(Boolean) : (job.feeders ?? []),
      asked: job.energy_kwh ?? (planned ? given : energyOf(job, clock)),
      given,
      cost: schedule && costOf ? sum(segments.map(costOf)) : null,
      trouble: troubles.get(job.id),
      reason: reasons.get(job.id),
    };
  });
  const start = (row) => row.segments[0]?.from ?? row.opens;
  return rows.sort(
    (one, other) => !one.trouble - !other.trouble || start(one) - start(other) || one.opens - other.opens,
  );
}

/** A pinned job's own window is not looked at. */
function windowOf(job, clock) {
  if (job.fixed_start) {
    const slots = job.profile_kw?.length ?? Math.ceil((job.duration_minutes * 60) / clock.slot);
    const opens = clock.read(job.fixed_start);
    return { opens, closes: opens + slots * clock.slot };
  }
  return {
    opens: job.earliest_start ? clock.read(job.earliest_start) : clock.start,
    closes: job.deadline ? clock.read(job.deadline) : clock.end,
  };
}

function troublesOf(schedule, diagnosis) {
  const short = schedule?.jobs.filter((job) => job.missing_kwh) ?? [];
  return new Map([
    ...(diagnosis?.jobs.map((id) => [id, "part of the conflict"]) ?? []),
    ...short.map((job) => [job.id, `${lacking(job.missing_kwh, "kWh")} short`]),
    ...(schedule?.rejected.map((job) => [job.id, "left out"]) ?? []),
  ]);
}

/** The kWh of a block or profile; of a job with modes, the least. */
function energyOf(job, clock) {
  if (job.profile_kw) return (sum(job.profile_kw) * clock.slot) / 3600;
  return Math.min(...(job.modes ?? [job]).map((mode) => (mode.power_kw * mode.duration_minutes) / 60));
}

/** Gives a function from a segment to its cost at these prices. */
function pricer(prices, clock) {
  const upTo = [0];
  for (const price of prices) upTo.push(upTo.at(-1) + (price * clock.slot) / 3600);
  const until = (time) => upTo[Math.round((time - clock.start) / clock.slot)];
  return ({ from, to, kw }) => kw * (until(to) - until(from));
}

/** Segments that touch or overlap are one run. */
function runsOf(segments) {
  const runs = [];
  for (const { from, to } of segments) {
    if (from <= runs.at(-1)?.to) runs.at(-1).to = Math.max(runs.at(-1).to, to);
    else runs.push({ from, to });
  }
  return runs;
}

export const highestPower = (row) => row.segments.reduce((most, segment) => Math.max(most, segment.kw), 0);

export function describe(row, clock) {
  const times = row.runs.slice(0, RUNS_DESCRIBED).map(({ from, to }) => clock.span(from, to));
  if (row.runs.length > times.length) times.push(`and ${number(row.runs.length - times.length)} more times`);
  const facts = [
    times.length && `runs ${times.join(", ")}, at up to ${kilowatts(highestPower(row))}`,
    `window ${clock.span(row.opens, row.closes)}`,
    row.feeders.length && `feeder ${row.feeders.join(" or ")}`,
    [row.trouble, row.reason].filter(Boolean).join(": "),
  ];
  return `${row.id}: ${facts.filter(Boolean).join("; ")}`;
}
