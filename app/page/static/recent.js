import { getJson } from "./api.js";
import { byId, element } from "./dom.js";
import { amount, STATUS_NAMES, VALUE_NAMES } from "./words.js";

const WHEN = new Intl.DateTimeFormat("en-GB", {
  day: "numeric",
  month: "short",
  hour: "2-digit",
  minute: "2-digit",
});

export const linkTo = (id) => `#plan=${encodeURIComponent(id)}`;

function item({ id, status, objective, summary, created_at: created }) {
  const outcome =
    status === "succeeded"
      ? `${VALUE_NAMES[objective]} ${amount(summary.value, objective)}`
      : STATUS_NAMES[status];
  const attributes = {
    href: linkTo(id),
    "data-status": status,
    "aria-current": location.hash === linkTo(id) ? "page" : null,
  };
  return element(
    "li",
    {},
    element("a", attributes, outcome, element("time", { datetime: created }, WHEN.format(new Date(created)))),
  );
}

let latestCall = 0;

export async function showRecent() {
  const thisCall = ++latestCall;
  const { plans } = await getJson("v1/plans?limit=8");
  if (thisCall !== latestCall) return; // replies can overtake each other
  byId("recent").replaceChildren(...(plans.length ? plans.map(item) : [element("li", {}, "None yet.")]));
}
