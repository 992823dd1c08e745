// What went wrong, with a button for each way to settle it.

import { get } from "./api.js";
import { button, byId, element, revealAnswer } from "./dom.js";
import { ROLES } from "./file-roles.js";
import { pickFile } from "./files.js";
import { readable } from "./words.js";

const box = byId("problem");
/** The request's fields that the form sets under another name. */
const FIELD_OF_PATH = {
  "site.capacity_kw": "capacity_kw",
  "site.export_capacity_kw": "export_capacity_kw",
  "site.max_concurrent": "max_concurrent",
  "site.max_current_a": "max_current_a",
  "site.voltage_v": "voltage_v",
  "solver.time_limit_seconds": "time_limit",
  "horizon.timezone": "timezone",
  best_effort: "shortage",
  skip_unschedulable: "shortage",
};

const fieldNamed = (name) =>
  byId("request").querySelector(`[name="${CSS.escape(FIELD_OF_PATH[name] ?? name)}"]`);
const labelOf = (field) => field.closest("label").textContent.trim().split("\n")[0].trim();

/** For each message on show, the fields that may mend it. */
let remedies = new Map();

export function clearProblem() {
  for (const field of [...remedies.values()].flat()) field.ariaInvalid = null;
  remedies = new Map();
  box.hidden = true;
  byId("welcome").hidden = !byId("result").hidden || !byId("site-view").hidden;
}

/** Takes away the messages that an edit of this field may have settled. */
export function clearProblemAbout(field) {
  field.ariaInvalid = null;
  for (const [message, fields] of remedies) if (fields.includes(field)) message.remove();
  if (remedies.size && !box.querySelector("li")) clearProblem();
}

function item({ path, job_id: job, message, question }, onChoice) {
  const atFault = fieldNamed(path);
  const toFill = question?.fields.map(fieldNamed).filter(Boolean) ?? [];
  const toAdd = question?.fields.filter((name) => name in ROLES) ?? [];
  const buttons = [
    ...(question?.choices ?? []).map((choice) => button(choice.label, () => onChoice(path, choice))),
    ...toAdd.map((role) => button(`Choose a file: ${ROLES[role]}`, () => pickFile(role))),
    ...toFill.map((field) =>
      button(`Fill in: ${labelOf(field)}`, () => reveal(field).focus(), { class: "quiet" }),
    ),
  ];
  const place = [atFault ? labelOf(atFault) : (ROLES[path] ?? path), job && `job ${job}`].filter(Boolean);
  const made = element(
    "li",
    {},
    element("strong", {}, place.join(", ")),
    question?.text ?? (atFault ? readable(message) : message),
    element("div", { class: "buttons" }, ...buttons),
  );
  if (atFault) reveal(atFault).ariaInvalid = "true";
  remedies.set(made, atFault ? [atFault, ...toFill] : toFill);
  return made;
}

function reveal(field) {
  field.closest("details")?.setAttribute("open", "");
  return field;
}

/** `onChoice(path, choice)` hears which answer to a question was pressed. */
export function showProblem(error, onChoice) {
  if (error.name === "AbortError") return;
  clearProblem();
  const items = (error.errors ?? []).map((each) => item(each, onChoice));
  const title = element("h2", {}, items.length ? "This cannot be planned as it stands" : error.message);
  box.replaceChildren(title, ...(items.length ? [element("ul", {}, ...items)] : []));
  box.hidden = false;
  byId("welcome").hidden = true;
  box.focus({ preventScroll: true });
  revealAnswer();
  if (error.unanswered)
    get("healthz").then(() => (title.textContent = "The service was away, and is back. Please try again."));
}

/** The action, with whatever goes wrong in it shown on the page. */
export const reporting =
  (action) =>
  (...given) =>
    action(...given).catch(showProblem);
