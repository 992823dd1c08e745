import { call, getJson } from "./api.js";
import { byId } from "./dom.js";
import { clearProblem, reporting } from "./problem.js";

const LINE_LISTS = ["column", "default"];
const form = byId("request");
const fields = form.elements;
let source; // a promise of the chosen file, so that Plan may be pressed while an example still loads
let skipsByItself = false;
let objectiveIsUsers = false; // then neither a sheet nor a request that loads late may change it

const isJson = (file) => file.name.toLowerCase().endsWith(".json");

/** The request in a JSON file, or null if it is a sheet, too large or unreadable. */
async function requestIn(file) {
  if (!isJson(file) || file.size >= 2e7) return null;
  return file
    .text()
    .then(JSON.parse)
    .catch(() => null);
}

/** Shows what a JSON request already says. */
function prefill(file, request) {
  if (!objectiveIsUsers)
    fields.objective.value = isJson(file) && !request ? "" : (request?.objective ?? "peak");
  skipsByItself = request?.skip_unschedulable === true;
  fields.skip_unschedulable.checked ||= skipsByItself;
  fields.capacity_kw.placeholder = request?.site?.capacity_kw ?? "None";
  fields.time_limit.placeholder = request?.solver?.time_limit_seconds ?? 5;
}

/** Takes a promise of a file. If another is chosen while it loads, that one stands. */
function choose(loading) {
  const chosen = loading.then(async (file) => {
    const request = await requestIn(file);
    if (source === chosen) prefill(file, request);
    return file;
  });
  source = chosen;
}

function chooseExample(name) {
  form.reset(); // a sheet's options would not suit the example
  objectiveIsUsers = false;
  fields.example.value = name;
  byId("file-name").textContent = "Or drop your jobs here";
  byId("drop").classList.remove("chosen");
  choose(
    call(`page/examples/${name}.json`).then(async (reply) => new File([await reply.blob()], `${name}.json`)),
  );
}

function chooseFile(file) {
  for (const example of fields.example) example.checked = false;
  byId("file-name").textContent = file.name;
  byId("drop").classList.add("chosen");
  if (isJson(file)) {
    objectiveIsUsers = false;
    fields.timezone.value = "";
  } else {
    fields.timezone.value ||= Intl.DateTimeFormat().resolvedOptions().timeZone;
  }
  choose(Promise.resolve(file));
}

/** The bytes are read first: a browser refuses to upload a file that was saved again after it was chosen. */
async function snapshot(file) {
  const bytes = await file.arrayBuffer().catch(() => {
    throw new Error(`${file.name} has changed or moved since it was chosen. Choose it again.`);
  });
  return new File([bytes], file.name);
}

async function upload() {
  const body = new FormData();
  body.set("jobs", await snapshot(await source));
  if (skipsByItself && !fields.skip_unschedulable.checked) body.set("skip_unschedulable", "false");
  for (const [name, value] of new FormData(form)) {
    if (value instanceof File) {
      if (value.name) body.set(name, await snapshot(value));
    } else if (name !== "example") {
      const values = LINE_LISTS.includes(name) ? value.split("\n") : [value];
      for (const text of values) if (text.trim()) body.append(name, text.trim());
    }
  }
  return body;
}

async function submit(onPlan) {
  clearProblem();
  byId("plan").disabled = true;
  try {
    const { request, warnings } = await getJson("v1/sheets", { method: "POST", body: await upload() });
    const headers = { "Content-Type": "application/json" };
    onPlan(await getJson("v1/plans", { method: "POST", headers, body: JSON.stringify(request) }), warnings);
  } finally {
    byId("plan").disabled = false;
  }
}

function acceptDrops() {
  document.addEventListener("dragover", (event) => {
    event.preventDefault();
    byId("drop").classList.add("hovered");
  });
  document.addEventListener("dragleave", () => byId("drop").classList.remove("hovered"));
  document.addEventListener("drop", (event) => {
    byId("drop").classList.remove("hovered");
    if (event.target.matches?.(".fields input[type=file]")) return;
    event.preventDefault();
    if (event.dataTransfer.files.length) chooseFile(event.dataTransfer.files[0]);
  });
}

export function startForm(onPlan) {
  chooseExample(fields.example.value || "depot");
  for (const example of fields.example)
    example.addEventListener("change", () => chooseExample(example.value));
  fields.objective.addEventListener("change", () => (objectiveIsUsers = true));
  byId("jobs-file").addEventListener("click", ({ target }) => (target.value = "")); // so the same name can be chosen anew
  byId("jobs-file").addEventListener(
    "change",
    ({ target }) => target.files.length && chooseFile(target.files[0]),
  );
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    reporting(submit)(onPlan);
  });
  acceptDrops();
}
