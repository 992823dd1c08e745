// The lists of sites and of plans, whose items are links that show a state.

import { element } from "./dom.js";
import { WHEN } from "./words.js";

/** `tone` is a status, which gives the colour. `time` is ISO 8601, or null. */
export function linkItem({ href, tone, name, time, caption }) {
  const attributes = { href, "data-status": tone, "aria-current": location.hash === href ? "page" : null };
  const parts = [
    element("strong", {}, name),
    element("time", { datetime: time }, time ? WHEN.format(new Date(time)) : ""),
    element("span", {}, caption),
  ];
  return element("li", {}, element("a", attributes, ...parts));
}

/** Links that are made anew would lose the keyboard's focus, and a click that is under way. */
export function showIfChanged(list, items) {
  if (items.map((item) => item.outerHTML).join("") !== list.innerHTML) list.replaceChildren(...items);
}
