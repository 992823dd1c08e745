import { kilowatts } from "./words.js";

const seconds = (text) => Date.parse(text) / 1000;

/** A row of the timeline for each job: those in trouble first, then by start. */
export function jobRows(request, schedule, diagnosis, clock) {
  const served = new Map(schedule?.jobs.map((job) => [job.id, job]));
  const troubles = new Map([
    ...(diagnosis?.jobs.map((id) => [id, "part of the conflict"]) ?? []),
    ...(schedule?.rejected.map((job) => [job.id, `left out: ${job.message}`]) ?? []),
  ]);
  const timed = (parts) =>
    parts?.map((part) => ({ from: seconds(part.start), to: seconds(part.end), kw: part.power_kw })) ?? [];
  const rows = request.jobs.map((job) => {
    const run = served.get(job.id);
    return {
      id: job.id,
      opens: job.earliest_start ? clock.read(job.earliest_start) : clock.start,
      closes: job.deadline ? clock.read(job.deadline) : clock.end,
      segments: timed(run?.segments),
      setups: timed(run?.setups),
      feeder: run?.feeder,
      trouble: troubles.get(job.id),
    };
  });
  const start = (row) => row.segments[0]?.from ?? row.opens;
  return rows.sort(
    (one, other) => !one.trouble - !other.trouble || start(one) - start(other) || one.opens - other.opens,
  );
}

export const highestPower = (row) => row.segments.reduce((most, segment) => Math.max(most, segment.kw), 0);

export function describe(row, clock) {
  const facts = [`window ${clock.full(row.opens)} to ${clock.full(row.closes)}`];
  if (row.segments.length) {
    const end = row.segments.reduce((last, segment) => Math.max(last, segment.to), 0);
    facts.unshift(
      `runs ${clock.full(row.segments[0].from)} to ${clock.full(end)} at up to ${kilowatts(highestPower(row))}`,
    );
  }
  if (row.feeder) facts.push(`feeder ${row.feeder}`);
  if (row.trouble) facts.push(row.trouble);
  return `${row.id}: ${facts.join("; ")}`;
}
