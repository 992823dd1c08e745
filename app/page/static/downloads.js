import { call, planPath } from "./api.js";
import { byId, element } from "./dom.js";
import { reporting } from "./problem.js";

const REQUEST = ["Request", "request", "request.json"];
const OF_A_SCHEDULE = [
  ["Schedule (CSV)", "schedule?format=csv", "schedule.csv"],
  ["Schedule (JSON)", "schedule", "schedule.json"],
  ["Demand (CSV)", "profile?format=csv", "profile.csv"],
  ["OCPP 1.6", "ocpp?version=1.6", "ocpp-1.6.json"],
  ["OCPP 2.0.1", "ocpp?version=2.0.1", "ocpp-2.0.1.json"],
  ["OpenADR 3", "openadr", "openadr.json"],
  ["Certificate", "certificate", "certificate.json"],
];

// A plain link could not carry the API key.
async function save(path, name) {
  const href = URL.createObjectURL(await (await call(path)).blob());
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

export function showDownloads(plan) {
  const offers = plan.status === "succeeded" ? [...OF_A_SCHEDULE, REQUEST] : [REQUEST];
  const button = ([label, route, name]) =>
    element(
      "button",
      { type: "button", onclick: reporting(() => save(`${planPath(plan.id)}/${route}`, name)) },
      label,
    );
  byId("download-list").replaceChildren(...offers.map(button));
  byId("downloads").hidden = false;
}
