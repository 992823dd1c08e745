// The buttons that save a plan's documents, each under the plan's name.

import { get, planPath } from "./api.js";
import { button, byId, element } from "./dom.js";
import { reporting } from "./problem.js";

// Where the decimal mark is a comma, Excel also expects semicolons between the cells.
const FOR_EXCEL = `excel=true&decimal=${(0.5).toLocaleString().includes(",") ? "comma" : "point"}`;
const REQUEST = ["Request", "request", "request.json"];
// An event is addressed to the site's id. With no target it would bind every site of the program.
const OPENADR = ["OpenADR 3", "openadr", "openadr.json"];
const OF_A_SCHEDULE = [
  ["Schedule (CSV)", `schedule.csv?${FOR_EXCEL}`, "schedule.csv"],
  ["Schedule (JSON)", "schedule", "schedule.json"],
  ["Demand (CSV)", `profile.csv?${FOR_EXCEL}`, "profile.csv"],
  ...["1.6", "2.0.1", "2.1"].map((version) => [
    `OCPP ${version}`,
    `ocpp?version=${version}`,
    `ocpp-${version}.json`,
  ]),
  ["Certificate", "certificate", "certificate.json"],
];

// A plain link could not carry the API key.
const save = reporting(async (path, name) => {
  const href = URL.createObjectURL(await get(path));
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
});

export function showDownloads(plan) {
  const words = (plan.name ?? plan.site_id ?? "").slice(0, 60).match(/[\p{L}\p{N}]+/gu) ?? ["plan"];
  const stem = [...words, plan.id.slice(0, 8)].join("-");
  const events = plan.site_id ? [OPENADR] : [];
  const offers = plan.status === "succeeded" ? [...OF_A_SCHEDULE, ...events, REQUEST] : [REQUEST];
  byId("download-list").replaceChildren(
    ...offers.map(([label, route, name]) =>
      button(label, () => save(`${planPath(plan.id)}/${route}`, `${stem}-${name}`)),
    ),
  );
  byId("downloads").hidden = false;
}
