export const byId = (id) => document.getElementById(id);

/** Children that are strings become text nodes, so nothing a user wrote is ever parsed as HTML. */
export function element(tag, attributes = {}, ...children) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) made.addEventListener(name.slice(2), value);
    else if (value != null) made.setAttribute(name, value);
  }
  made.append(...children);
  return made;
}

export const colour = (name) =>
  getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

export const CHART_FONT = "12px Inter, system-ui, sans-serif";

export const button = (label, onclick, attributes = {}) =>
  element("button", { type: "button", onclick, ...attributes }, label);

export const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

/** A pause that lasts until the tab is in view, for a hidden one never gets a frame. */
export async function rest(milliseconds) {
  await pause(milliseconds);
  await new Promise(requestAnimationFrame);
}

/** A tile for each pair of a name and a value, unless it has no value. */
export function showFigures(list, pairs) {
  const tile = ([name, value]) => element("div", {}, element("dt", {}, name), element("dd", {}, value));
  list.replaceChildren(...pairs.filter(([, value]) => value).map(tile));
}

export const showNotes = (list, notes) => list.replaceChildren(...notes.map((note) => element("li", {}, note)));

/** Where the form stands above the answer, as on a phone, this brings the answer to the top of the screen. */
export function revealAnswer() {
  const main = document.querySelector("main");
  const { top } = main.getBoundingClientRect();
  if (top < 0 || top > innerHeight / 4) main.scrollIntoView();
}
