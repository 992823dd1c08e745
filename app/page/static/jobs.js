// The jobs' section: one search for the timeline and the table.

import { byId } from "./dom.js";
import { jobRows } from "./job-rows.js";
import { showTable, startTable } from "./job-table.js";
import { showTimeline, startTimeline } from "./timeline.js";
import { count, number } from "./words.js";

const TROUBLES_BY_WORD = new Map([
  ["short", ["short", "left out"]],
  ["left out", ["left out"]],
  ["rejected", ["left out"]],
  ["conflict", ["conflict"]],
]);

export function showJobs(view) {
  const rows = jobRows(view);
  byId("jobs").hidden = !rows.length;
  if (!rows.length) return;
  startTimeline(rows, view);
  startTable(rows, view);
  const isOffset = view.request.storage?.length || view.inputs.generation_kw.some(Boolean);
  byId("cost-hint").hidden = rows[0].cost === null || !isOffset;
  byId("find").value = "";
  byId("find").oninput = () => show(rows, view.request.site?.feeders ?? []);
  byId("find").oninput();
}

function show(rows, feeders) {
  const wanted = byId("find").value.trim().toLowerCase();
  const found = wanted ? search(rows, feeders, wanted) : rows;
  const summary = `${wanted ? `${number(found.length)} of ` : ""}${count(rows.length, "job")}`;
  showTimeline(found, summary, found.length === 1 || found[0]?.id.toLowerCase() === wanted);
  showTable(found);
}

/** By a part of the id, by a feeder or any above it, or by the kind of trouble. An exact id comes first. */
function search(rows, feeders, wanted) {
  const parents = new Map(feeders.map(({ id, parent }) => [id, parent]));
  const exactFeeder = feeders.some(({ id }) => id.toLowerCase() === wanted);
  const matches = (id) => (exactFeeder ? id.toLowerCase() === wanted : id.toLowerCase().includes(wanted));
  const isUnder = (id) => id != null && (matches(id) || isUnder(parents.get(id)));
  const troubles = TROUBLES_BY_WORD.get(wanted) ?? [];
  const isExact = (row) => row.id.toLowerCase() === wanted;
  return rows
    .filter(
      (row) =>
        row.id.toLowerCase().includes(wanted) ||
        row.feeders.some(isUnder) ||
        troubles.some((trouble) => row.trouble?.includes(trouble)),
    )
    .sort((one, other) => isExact(other) - isExact(one));
}
