// The user's files, each with its role, its layout and the answers that were given to questions about it.

import { post } from "./api.js";
import { button, byId, element } from "./dom.js";
import { onSettled, readingOf } from "./file-reading.js";
import { layoutsIn, ROLES, SAVED } from "./file-roles.js";
import { recallFiles, rememberFiles } from "./memory.js";

export const LIST_OPTIONS = ["column", "default", "where"];

/**
 * Each is {file, role, aside, layout, seen}. A file is set aside while an example stands in for the user's
 * jobs. `layout` holds the user's changes to how it is read, and `seen` is the service's preview.
 */
let entries = [];
/** Each is a question's choice, with the `entry` that it is about, or none if it is about an example. */
let answers = [];
let pickedRole = "";
let onChange;
let readingOptions;
let adding = Promise.resolve();
/** By entry: its item in the list, which stays so that it keeps the focus, and the preview last asked for. */
const items = new WeakMap();
const asked = new WeakMap();

export const filesInUse = () => entries.filter((entry) => !entry.aside && entry.role !== SAVED);
export const ownJobs = () => holderOf("jobs");
/** Resolves once the files that were chosen have been read. */
export const filesReady = () => adding;

const holderOf = (role) => entries.find((entry) => entry.role === role);
const answersInUse = () => answers.filter(({ entry }) => !entry?.aside);

/** Adds the answers and layouts of these files to a form, and with no files given all that are in use. */
export function addAnswers(body, only) {
  const given = only ? answers.filter(({ entry }) => entry === only) : answersInUse();
  for (const [name, value] of given.flatMap(({ options }) => Object.entries(options)))
    body[LIST_OPTIONS.includes(name) ? "append" : "set"](name, value);
  const layouts = (only ? [only] : filesInUse())
    .map(({ role, layout }) => [role, layout ?? holderOf(SAVED)?.layout[role]])
    .filter(([, layout]) => layout);
  if (layouts.length) body.set("layout", JSON.stringify(Object.fromEntries(layouts)));
}

/** Asks the service what it reads from the file, unless nothing has changed since it last did. */
async function preview(entry) {
  const body = readingOptions();
  body.set("role", entry.role);
  addAnswers(body, entry);
  const question = { fields: JSON.stringify([...body]), file: entry.file };
  const last = asked.get(entry);
  if (entry.role === SAVED || (last?.fields === question.fields && last.file === entry.file)) return;
  asked.set(entry, question);
  body.set("file", entry.file);
  const seen = await post("v1/sheets/preview", body).catch((error) => {
    question.fields = null;
    return { errors: error.errors?.length ? error.errors : [{ path: "", message: error.message }] };
  });
  if (asked.get(entry) !== question) return;
  entry.seen = seen;
  if (items.has(entry)) show(entry);
}

export const previewFiles = () => filesInUse().forEach(preview);

function changed(cause) {
  answers = answers.filter(({ entry }) => !entry || entries.includes(entry));
  const list = byId("files");
  const shown = entries.map(show);
  for (const item of [...list.children]) if (!shown.includes(item)) item.remove();
  list.append(...shown.filter((item) => !item.isConnected));
  byId("answers").replaceChildren(...answersInUse().map(answerItem));
  byId("save-layout").hidden = !filesInUse().length;
  rememberFiles({ entries, answers });
  onChange(cause);
  previewFiles();
}

export function setAside(aside) {
  for (const entry of entries) entry.aside = aside;
  answers = answers.filter(({ entry }) => entry);
  changed();
}

function newItem(entry) {
  const roles = Object.entries(
    entry.role === SAVED ? { [SAVED]: "Saved layout" } : { "": "What is it?", ...ROLES },
  );
  const select = element(
    "select",
    { "aria-label": `Role of ${entry.file.name}` },
    ...roles.map(([value, label]) => element("option", { value, hidden: value ? null : "" }, label)),
  );
  onSettled(select, () => select.value !== entry.role && assign(entry, select.value));
  const remove = remover(entry.file.name, () => removeFile(entry));
  return element("li", {}, element("span"), select, remove, element("div", { class: "reading" }));
}

/** The entry's item, brought up to date. */
function show(entry) {
  if (!items.has(entry)) items.set(entry, newItem(entry));
  const item = items.get(entry);
  const [name, select, , reading] = item.children;
  item.classList.toggle("muted", entry.aside);
  name.textContent = entry.file.name + (entry.aside ? " (not in use)" : "");
  if (select.dataset.role !== entry.role) select.value = select.dataset.role = entry.role;
  select.classList.toggle("wanted", !entry.role);
  const focused = reading.contains(document.activeElement) && document.activeElement.ariaLabel;
  const onChoice = (choice) => keepAnswer(entry.file.name, choice);
  const parts = entry.aside ? [] : readingOf(entry, onChoice, (layout) => setLayout(entry, layout));
  const rival = !entry.role && holderOf(entry.seen?.role);
  if (rival) parts.unshift(button(`Use in place of ${rival.file.name}`, () => takeOver(entry, rival)));
  reading.replaceChildren(...parts);
  if (focused) reading.querySelector(`[aria-label="${CSS.escape(focused)}"]`)?.focus();
  return item;
}

function answerItem(answer) {
  const remove = () => dropAnswers((other) => other === answer);
  const label = answer.entry ? `${answer.entry.file.name}: ${answer.label}` : answer.label;
  return element("li", {}, element("span", {}, label), remover(`the answer ${answer.label}`, remove));
}

const remover = (what, remove) => button("×", remove, { class: "quiet", "aria-label": `Remove ${what}` });

function removeFile(entry) {
  entries = entries.filter((other) => other !== entry);
  changed();
}

function takeOver(entry, rival) {
  entries = entries.filter((other) => other !== rival);
  assign(entry, rival.role);
}

/** What was said about a file in one role does not hold in another. */
function setRole(entry, role) {
  Object.assign(entry, { role, aside: false, layout: null });
  answers = answers.filter((answer) => answer.entry !== entry);
}

export function assign(entry, role) {
  if (holderOf(role)) setRole(holderOf(role), "");
  setRole(entry, role);
  changed(role);
}

/** The layout already holds the answers about the file's columns and rows, which would overrule it. */
function setLayout(entry, layout) {
  entry.layout = layout;
  answers = answers.filter(
    (answer) => answer.entry !== entry || !(answer.options.column ?? answer.options.where),
  );
  changed();
}

/** Keeps a choice with the file that the error's `path` names, so that it goes when that file does. */
export function keepAnswer(path, choice) {
  const inUse = filesInUse();
  const about = inUse.find(({ file, role }) => `${path},`.startsWith(`${file.name},`) || path === role);
  if (choice.options.swap_sheets) {
    const [load, prices] = ["base_load", "prices"].map(holderOf);
    if (load) setRole(load, "prices");
    if (prices) setRole(prices, "base_load");
  } else answers.push({ ...choice, entry: about ?? inUse.find(({ role }) => role === "jobs") });
  changed();
}

export function dropAnswers(isDropped) {
  if (!answers.some(isDropped)) return;
  answers = answers.filter((answer) => !isDropped(answer));
  changed();
}

/** Opens the browser's dialog for a file of this role. */
export function pickFile(role) {
  byId("jobs-file").click();
  pickedRole = role;
}

/** A file that is dropped again keeps its role and its answers. No other file is ever pushed out. */
async function addFile(original, givenRole) {
  // The bytes are read now: a browser refuses to upload a file that was saved again after it was chosen.
  const file = new File([await original.arrayBuffer()], original.name);
  const earlier = entries.find((entry) => entry.file.name === file.name);
  const entry = Object.assign(earlier ?? { role: "" }, { file, aside: false });
  const layouts = await layoutsIn(file);
  if (layouts) {
    entries = entries.filter((other) => other === entry || other.role !== SAVED);
    Object.assign(entry, { role: SAVED, layout: layouts });
  } else if (givenRole && givenRole !== entry.role) {
    if (holderOf(givenRole)) setRole(holderOf(givenRole), "");
    setRole(entry, givenRole);
  } else if (!entry.role) {
    await preview(entry);
    if (entry.seen.role && !holderOf(entry.seen.role)) entry.role = entry.seen.role;
  }
  if (!earlier) entries.push(entry);
  return entry.role;
}

async function add(chosen, givenRole) {
  const roles = [];
  byId("drop").ariaBusy = "true";
  try {
    for (const file of chosen) roles.push(await addFile(file, chosen.length === 1 ? givenRole : ""));
  } finally {
    byId("drop").ariaBusy = null;
    changed(roles.includes("jobs") ? "jobs" : undefined);
  }
}

function saveLayouts() {
  const read = filesInUse().filter(({ role, seen }) => role && seen?.layout);
  const text = JSON.stringify(Object.fromEntries(read.map(({ role, seen }) => [role, seen.layout])), null, 2);
  const href = URL.createObjectURL(new Blob([text], { type: "application/json" }));
  element("a", { href, download: "layout.json" }).click();
  URL.revokeObjectURL(href);
}

function acceptFiles(onFault) {
  const accept = (files, role) => {
    const chosen = [...files];
    if (chosen.length) adding = adding.then(() => add(chosen, role)).catch(onFault);
  };
  byId("jobs-file").addEventListener("click", () => (pickedRole = ""));
  byId("jobs-file").addEventListener("change", ({ target }) => {
    accept(target.files, pickedRole);
    target.value = ""; // so that the same file can be chosen anew
  });
  document.addEventListener("dragover", (event) => {
    event.preventDefault();
    byId("drop").classList.add("hovered");
  });
  document.addEventListener("dragleave", () => byId("drop").classList.remove("hovered"));
  document.addEventListener("drop", (event) => {
    event.preventDefault();
    byId("drop").classList.remove("hovered");
    accept(event.dataTransfer.files);
  });
}

/**
 * `listener` hears of each change, with "jobs" if the user has just given a file of jobs. `options` gives the
 * form's fields that bear on how a file is read.
 */
export function startFiles(listener, options, onFault) {
  onChange = listener;
  readingOptions = options;
  acceptFiles(onFault);
  byId("save-layout").addEventListener("click", saveLayouts);
  adding = recallFiles().then((recalled) => {
    if (recalled) ({ entries, answers } = recalled);
    changed("recalled");
  });
}
