import { byId, element } from "./dom.js";

export function clearProblem() {
  byId("problem").hidden = true;
  for (const field of document.querySelectorAll(".wanted")) field.classList.remove("wanted");
}

const fieldNamed = (name) => byId("request").elements.namedItem(name.replace(/^--/, "").replaceAll("-", "_"));
const labelOf = (field) => field.closest("label").textContent.trim().split("\n")[0].trim();

const FLAG = /(\s--[a-z-]+(?: '[^']+'| (?:dmy|mdy|point|comma)\b| \w+=\w+)?)/;

function fillIn(field, value) {
  byId("more").open ||= byId("more").contains(field);
  if (field.type === "checkbox") field.checked = true;
  else if (value) field.value = field.type === "textarea" ? `${field.value}\n${value}`.trim() : value;
  field.focus();
}

/** Messages name an option by its command-line flag. Here each becomes a button that fills in its field. */
function withFields(message) {
  return message.split(FLAG).flatMap((part, index) => {
    const [, flag, value] = index % 2 ? part.match(/(\S+) ?'?([^']*)/) : [];
    const field = flag && fieldNamed(flag);
    if (!field) return part;
    field.classList.add("wanted");
    const label = value ? `${labelOf(field)}: ${value}` : labelOf(field);
    return [" ", element("button", { type: "button", onclick: () => fillIn(field, value) }, label)];
  });
}

function item({ path, job_id: job, message }) {
  const field = fieldNamed(path);
  const place = [field?.closest ? labelOf(field) : path, job && `job ${job}`].filter(Boolean).join(", ");
  return element("li", {}, element("strong", {}, place), ...withFields(message));
}

export function showProblem(error) {
  const box = byId("problem");
  const errors = error.errors ?? [];
  const title = element("h2", {}, errors.length ? "This cannot be planned as it stands" : error.message);
  box.replaceChildren(title, ...(errors.length ? [element("ul", {}, ...errors.map(item))] : []));
  box.hidden = false;
  box.focus();
}

/** The action, with whatever goes wrong in it shown on the page. */
export const reporting =
  (action) =>
  (...given) =>
    action(...given).catch(showProblem);
