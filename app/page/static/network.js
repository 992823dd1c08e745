// What the request alone says about the site or a feeder. An infeasible plan has no profile to draw from.

const feedersOf = (request) => request.site?.feeders ?? [];

/** `id` is a feeder's, or null for the site. */
const nodeOf = (request, id) =>
  id === null ? (request.site ?? {}) : feedersOf(request).find((feeder) => feeder.id === id);

/** The ids of the node and of all feeders under it. */
function branchOf(request, id) {
  const branch = new Set([id]);
  for (let size = 0; size < branch.size;) {
    size = branch.size;
    for (const feeder of feedersOf(request)) if (branch.has(feeder.parent ?? null)) branch.add(feeder.id);
  }
  return branch;
}

/** A value a slot; null where there is no limit. */
export function limitsOf(node, clock) {
  const limits = Array(clock.slots).fill(node.capacity_kw ?? null);
  for (const { start, end, kw } of node.capacity_limits ?? []) {
    const last = Math.ceil(clock.slotAt(end));
    for (let slot = Math.floor(clock.slotAt(start)); slot < last; slot++)
      limits[slot] = Math.min(limits[slot] ?? kw, kw);
  }
  return limits;
}

function addBaseLoad(load, baseLoad, clock) {
  const valuesPerSlot = baseLoad.step_minutes ? clock.slot / 60 / baseLoad.step_minutes : 1;
  for (let slot = 0; slot < clock.slots; slot++) {
    const first = Math.floor(slot * valuesPerSlot + 1e-9);
    const values = baseLoad.kw.slice(first, first + Math.max(valuesPerSlot, 1));
    load[slot] += values.reduce((sum, kw) => sum + kw, 0) / values.length;
  }
}

/** Adds the job as early and as fast as it can run. */
function addJob(load, job, clock) {
  const pinned = job.fixed_start && Math.floor((clock.read(job.fixed_start) - clock.start) / clock.slot);
  const first = pinned ?? (job.earliest_start ? Math.ceil(clock.slotAt(job.earliest_start)) : 0);
  const block =
    job.modes?.reduce((one, other) => (other.duration_minutes < one.duration_minutes ? other : one)) ?? job;
  const power = job.max_power_kw ?? block.power_kw;
  const minutes = job.energy_kwh ? (job.energy_kwh / power) * 60 : block.duration_minutes;
  const length = job.profile_kw?.length ?? (job.energy_kwh ? Number : Math.ceil)((minutes * 60) / clock.slot);
  for (let slot = Math.max(first, 0); slot < Math.min(first + length, clock.slots); slot++) {
    load[slot] += job.profile_kw?.[slot - first] ?? power * Math.min(first + length - slot, 1);
  }
}

export function sketchOf(request, id, clock) {
  const branch = branchOf(request, id);
  const base = Array(clock.slots).fill(0);
  for (const node of [{ ...request.site, id: null }, ...feedersOf(request)]) {
    if (node.base_load && branch.has(node.id)) addBaseLoad(base, node.base_load, clock);
  }
  const unplanned = [...base];
  for (const job of request.jobs) if (branch.has(job.feeders?.[0] ?? null)) addJob(unplanned, job, clock);
  return { base, unplanned, limit: limitsOf(nodeOf(request, id), clock) };
}
