import { byId, element } from "./dom.js";

export function clearProblem() {
  byId("problem").hidden = true;
  for (const field of document.querySelectorAll(".wanted")) field.classList.remove("wanted");
}

const fieldNamed = (name) => byId("request").elements.namedItem(name.replace(/^--/, "").replaceAll("-", "_"));
const labelOf = (field) => field.closest("label").textContent.trim().split("\n")[0].trim();

/** Messages name an option by its command-line flag. Here each becomes a button that leads to its field. */
function withFields(message) {
  return message.split(/((?<=\s)--[a-z-]+)/).map((part, index) => {
    const field = index % 2 ? fieldNamed(part) : null;
    if (!field) return part;
    field.classList.add("wanted");
    const onclick = () => {
      byId("more").open ||= byId("more").contains(field);
      field.focus();
    };
    return element("button", { type: "button", onclick }, labelOf(field));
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
export const reporting = (action) => (...given) => action(...given).catch(showProblem);
