// A site's jobs of the week, each with why it waited.

import { byId, element } from "./dom.js";
import { duration, fieldWords, number } from "./words.js";

const PAGE_SIZE = 25;
const REASONS = {
  price: "for a lower price",
  peak: "to keep the peak down",
  pause: "for its least pause",
  plan: "for its turn in the plan",
  invalid: "because its reading could not be planned",
};

let stays = [];
let clock;
let listed = PAGE_SIZE;

const why = (reason) => REASONS[reason] ?? `for room under ${fieldWords(reason)}`;

/** The time that the job waited for each reason, the longest first. */
function waitsCell({ waits, reasonNow }) {
  const minutes = new Map();
  for (const { start, end, reason } of waits)
    minutes.set(reason, (minutes.get(reason) ?? 0) + (Date.parse(end) - Date.parse(start)) / 60_000);
  const lines = [...minutes]
    .filter(([, waited]) => waited >= 1)
    .sort(([, one], [, other]) => other - one)
    .map(([reason, waited]) => `${duration(Math.round(waited))} ${why(reason)}`);
  if (reasonNow) lines.unshift(`Waits now ${why(reasonNow)}`);
  return element("td", { class: "wraps" }, ...lines.map((line) => element("div", {}, line)));
}

function row(stay) {
  const arrived = clock.read(stay.arrived);
  const times = stay.left ? clock.span(arrived, clock.read(stay.left)) : `Here since ${clock.full(arrived)}`;
  const kwh = (value) => element("td", { class: "numeric" }, value == null ? "" : number(value, 1));
  const name = element("td", {}, stay.id, element("div", { class: "muted" }, times));
  return element("tr", {}, name, kwh(stay.asked_kwh), kwh(stay.delivered_kwh), waitsCell(stay));
}

function showRows() {
  byId("stay-table").tBodies[0].replaceChildren(...stays.slice(0, listed).map(row));
  byId("more-stays").hidden = stays.length <= listed;
}

/** Those that are here come first, and then the latest. */
export function showStays({ state }, history, weekClock) {
  const reasonsNow = new Map(state?.jobs.map((job) => [job.id, job.reason]));
  clock = weekClock;
  stays = history
    .map((stay) => ({ ...stay, reasonNow: !stay.left && reasonsNow.get(stay.id) }))
    .reverse()
    .sort((one, other) => Boolean(one.left) - Boolean(other.left));
  byId("site-jobs").hidden = !stays.length;
  showRows();
}

byId("more-stays").addEventListener("click", () => {
  listed += PAGE_SIZE;
  showRows();
});
