// The form: which jobs to plan, with which options. It sends them, and outlasts a reload.

import { createPlan, get, post } from "./api.js";
import { byId } from "./dom.js";
import { isJson, ROLES } from "./file-roles.js";
import {
  addAnswers,
  assign,
  dropAnswers,
  filesInUse,
  filesReady,
  keepAnswer,
  LIST_OPTIONS,
  ownJobs,
  previewFiles,
  setAside,
  startFiles,
} from "./files.js";
import { clearProblem, clearProblemAbout, showProblem } from "./problem.js";
import { showNewPlan } from "./recent.js";

const READING_OPTIONS = [
  ...LIST_OPTIONS,
  "encoding",
  "worksheet",
  "charging_efficiency",
  "fee_per_kwh",
  "vat_percent",
];
const EITHER_WAY = /^\s*([1-9]\d{0,2})[.,](\d{3})(?![\d.,])/;
const SHORTAGE_OPTIONS = ["best_effort", "skip_unschedulable"];
const OWN = "own"; // in place of an example's name
const LARGEST_TO_PREFILL = 2e7;
const BROWSER_ZONE = Intl.DateTimeFormat().resolvedOptions().timeZone;

const form = byId("request");
const fields = form.elements;
/** What the user has set, by field. No file that loads later changes these. */
const typed = JSON.parse(sessionStorage.getItem("form") ?? "{}");
/** A promise of the jobs' file and of the request in it, so that Plan may be pressed while an example loads. */
let source;

async function loadSource() {
  const example = fields.example.value;
  const file =
    example !== OWN
      ? new File([await get(`page/examples/${example}.json`)], `${example}.json`)
      : ownJobs().file;
  return { file, request: await requestIn(file) };
}

/** Null for a sheet, and for JSON that is too large or broken. The service will say what is wrong with it. */
async function requestIn(file) {
  try {
    return isJson(file) && file.size < LARGEST_TO_PREFILL ? JSON.parse(await file.text()) : null;
  } catch {
    return null;
  }
}

/** Shows what a JSON request already says. */
function prefill({ file, request }) {
  const unknown = isJson(file) && !request;
  const stated = {
    objective: request?.objective ?? "peak",
    shortage: SHORTAGE_OPTIONS.find((option) => request?.[option]) ?? "explain",
  };
  const hasPrices = request?.tariff || filesInUse().some(({ role }) => role === "prices");
  // An example without prices has no cost, whatever was chosen for the plan before it.
  const isMoot = typed.objective === "cost" && !hasPrices && fields.example.value !== OWN;
  const chosen = isMoot ? { ...typed, objective: null } : typed;
  for (const [name, value] of Object.entries(stated))
    fields[name].value = chosen[name] ?? (unknown ? "" : value);
  fields.capacity_kw.placeholder = request?.site?.capacity_kw ?? "None";
  fields.max_current_a.placeholder = request?.site?.max_current_a ?? "None";
  fields.export_capacity_kw.placeholder = request?.site?.export_capacity_kw ?? "None";
  fields.time_limit.placeholder = request?.solver?.time_limit_seconds ?? 5;
  fields.name.placeholder = request?.name ?? nameOf(file);
  fields.timezone.placeholder = isJson(file) ? (request?.horizon?.timezone ?? "") : BROWSER_ZONE;
}

const nameOf = (file) => file.name.replace(/\.\w+$/, "").slice(0, 200);

function remember(name, value) {
  typed[name] = value;
  sessionStorage.setItem("form", JSON.stringify(typed));
}

function onFilesChange(cause) {
  byId("own").hidden = !ownJobs();
  if (cause === "jobs") {
    remember("example", (fields.example.value = OWN));
    return setAside(false);
  }
  if (!ownJobs() && fields.example.value === OWN) remember("example", (fields.example.value = "depot"));
  if (cause !== "recalled") clearProblem();
  const loading = loadSource();
  source = loading;
  loading.then((loaded) => source === loading && prefill(loaded), showProblem);
}

function addField(body, name, value) {
  const values = LIST_OPTIONS.includes(name) ? value.split("\n") : [value];
  for (const text of values) if (text.trim()) body.append(name, text.trim());
}

/** For the preview of a file. */
function readingOptions() {
  const body = new FormData();
  for (const name of READING_OPTIONS) addField(body, name, fields[name].value);
  body.set("timezone", fields.timezone.value.trim() || BROWSER_ZONE);
  return body;
}

/** An error in the form of the service's, whose choices each `settle` it here. */
const question = (path, text, choices) => ({ errors: [{ path, question: { text, choices, fields: [] } }] });

/** To a program, and so to the service, 1.250 is 1.25. A person may well mean 1250. */
function askAboutNumbers() {
  for (const field of form.querySelectorAll('[inputmode="decimal"]')) {
    const [, whole, rest] = field.value.match(EITHER_WAY) ?? [];
    if (!whole) continue;
    const choice = (label, value) => ({ label, settle: () => remember(field.name, (field.value = value)) });
    const decimal = String(Number(`${whole}.${rest}`));
    throw question(field.name, `Which number is ${field.value.trim()}?`, [
      choice(whole + rest, whole + rest),
      choice(decimal, EITHER_WAY.test(decimal) ? `${decimal}0` : decimal),
    ]);
  }
}

function askAboutRole(entry) {
  const choices = Object.entries(ROLES)
    .filter(([role]) => filesInUse().every((other) => other.role !== role))
    .map(([role, label]) => ({ label, settle: () => assign(entry, role) }));
  throw question(entry.file.name, `Say what ${entry.file.name} is, or remove it.`, choices);
}

function addOptions(body, { file, request }) {
  const ownFiles = filesInUse().length > 0;
  for (const [name, value] of new FormData(form)) {
    if (["example", "shortage"].includes(name) || (!ownFiles && byId("more").contains(fields[name])))
      continue;
    addField(body, name, value);
  }
  if (fields.shortage.value)
    for (const option of SHORTAGE_OPTIONS) {
      const wanted = fields.shortage.value === option;
      if (wanted || (isJson(file) && (!request || request[option]))) body.set(option, wanted);
    }
  if (!body.has("timezone") && !isJson(file)) body.set("timezone", BROWSER_ZONE);
  if (!body.has("name") && (!isJson(file) || (request && !request.name))) body.set("name", nameOf(file));
  addAnswers(body);
}

async function upload() {
  await filesReady();
  const jobs = await source;
  const body = new FormData();
  askAboutNumbers();
  for (const entry of filesInUse()) {
    if (!entry.role) askAboutRole(entry);
    body.set(entry.role, entry.file);
  }
  body.set("jobs", jobs.file);
  addOptions(body, jobs);
  return body;
}

async function submit(onRefusal) {
  clearProblem();
  byId("plan").disabled = true;
  try {
    const { request } = await post("v1/sheets", await upload());
    showNewPlan(await createPlan(request));
  } catch (error) {
    onRefusal();
    showProblem(error, (path, choice) => {
      if (choice.settle) choice.settle();
      else keepAnswer(path, choice);
      submit(onRefusal);
    });
  } finally {
    byId("plan").disabled = false;
  }
}

function onInput({ target: field }) {
  if (!field.name) return;
  remember(field.name, field.type === "checkbox" ? field.checked : field.value);
  if (field.name === "example") return setAside(field.value !== OWN);
  clearProblemAbout(field);
  if (!LIST_OPTIONS.includes(field.name)) dropAnswers(({ options }) => field.name in options);
}

/** `onRefusal` is called when pressing Plan leads to no plan. */
export function startForm(onRefusal) {
  for (const [name, value] of Object.entries(typed)) {
    const field = fields.namedItem(name);
    if (field) field[field.type === "checkbox" ? "checked" : "value"] = value;
    if (value) field?.closest?.("details")?.setAttribute("open", "");
  }
  startFiles(onFilesChange, readingOptions, showProblem);
  form.addEventListener("change", ({ target }) => target.name && previewFiles());
  form.addEventListener("input", onInput);
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    submit(onRefusal);
  });
}
