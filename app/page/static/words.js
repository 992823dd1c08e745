// Numbers, units and lists as the page writes them.

export const number = (value, digits = 0) =>
  value.toLocaleString("en-GB", { maximumFractionDigits: digits, signDisplay: "negative" });
export const count = (n, thing) => `${number(n)} ${thing}${n === 1 ? "" : "s"}`;
export const percent = (share) =>
  `${number(share * 100, share < 0.01 ? 2 : share < 0.1 || share > 0.99 ? 1 : 0)}%`;

const digitsFor = (value) => (Math.abs(value) < 10 ? 2 : 1);
export const quantity = (value, unit) => `${number(value, digitsFor(value))}\u00a0${unit}`;
export const kilowatts = (value) => quantity(value, "kW");

/** What is lacking is rounded up, so that adding the figure shown is never too little. */
export function lacking(value, unit) {
  const scale = 10 ** digitsFor(value);
  return quantity(Math.ceil(value * scale - 1e-6) / scale, unit);
}

/** A proven least amount is rounded down, so that it claims no more than the proof. */
export function atLeast(value, unit) {
  const scale = 10 ** digitsFor(value);
  return quantity(Math.floor(value * scale + 1e-6) / scale, unit);
}

export function money(value, currency) {
  const digits = { minimumFractionDigits: 2, maximumFractionDigits: 2, signDisplay: "negative" };
  return value.toLocaleString("en-GB", digits) + (currency ? `\u00a0${currency}` : "");
}

/** A value of the plan's objective. */
export function amount(value, { objective, currency }) {
  if (objective === "peak") return kilowatts(value);
  if (objective === "cost") return money(value, currency);
  if (objective === "throughput") return number(value, 2);
  return duration(value);
}

export function duration(minutes) {
  if (minutes < 60) return `${number(minutes)} min`;
  return `${number(Math.floor(minutes / 60))} h${minutes % 60 ? ` ${number(minutes % 60)} min` : ""}`;
}

/** In the browser's zone. */
export const WHEN = new Intl.DateTimeFormat("en-GB", {
  day: "numeric",
  month: "short",
  hour: "2-digit",
  minute: "2-digit",
  second: "2-digit",
});

const FIELD_WORDS = {
  capacity_kw: "the limit",
  export_capacity_kw: "the export limit",
  max_current_a: "the fuse",
  max_unbalance_a: "the limit on unbalance",
  max_concurrent: "the limit on jobs at once",
  min_voltage_pu: "the least voltage",
  max_voltage_pu: "the highest voltage",
  max_loading: "the lines' rating",
  best_effort: "“Best effort”",
  skip_unschedulable: "“Leave out whole jobs”",
  time_limit_seconds: "the search time",
  slot_minutes: "the slot",
  capacity_limits: "the limits by time",
  base_load: "the base load",
  peak_so_far_kw: "the peak so far",
  billed_peak_kw: "the peak paid for",
  earliest_start: "the earliest start",
  max_power_kw: "the highest power",
  min_power_kw: "the least power",
  max_starts: "the limit on starts",
};
const UNITS = { kw: "kW", a: "A", pu: "pu", minutes: "min", seconds: "s" }; // by the end of a field's name
export const fieldWords = (name) => (Object.hasOwn(FIELD_WORDS, name) ? FIELD_WORDS[name] : name);

// What stands in quotes is the user's own text, and stays as it is.
const QUOTED = /(?<!\w)'[^']*'|"[^"]*"/;
// In this form a time always has its offset. After a space it has one only in a repeated hour, where it is needed.
const ISO_TIME = /T(?<time>\d\d:\d\d)(?::00)?(?![:\d])(?:Z|[-+]\d\d:\d\d)?/;
const ISO_DATE = new RegExp(`(?<![\\w-])(?<date>\\d{4}-\\d\\d-\\d\\d)(?:${ISO_TIME.source}|(?![\\w-]))`);
const FIELD = new RegExp(
  `(?:\\b[Tt]he |(?<owner>\\b(?:[Ii]ts|[Tt]heir|[Nn]o) |'s ))?(?<![\\w.])(?:site\\.|solver\\.)?` +
    `(?<field>${Object.keys(FIELD_WORDS).join("|")})(?!\\.?[\\w[])(?: (?<value>\\d+(?:[.,]\\d+)*))?`,
);
const JARGON = new RegExp([QUOTED, ISO_DATE, FIELD].map(({ source }) => source).join("|"), "g");
const DAY = new Intl.DateTimeFormat("en-GB", { timeZone: "UTC", day: "numeric", month: "short" });

function fieldPhrase({ owner, field, value }) {
  const name = owner ? owner + fieldWords(field).replace(/^the /, "") : fieldWords(field);
  const unit = UNITS[field.split("_").at(-1)];
  return value ? `${name} at ${value}${unit ? `\u00a0${unit}` : ""}` : name;
}

/** A message of the service, with the page's words for its fields. Its times are in the plan's zone already. */
export function readable(message) {
  const plain = message.replace(JARGON, (found, ...more) => {
    const parts = more.at(-1);
    if (parts.field) return fieldPhrase(parts);
    const day = Date.parse(parts.date);
    if (Number.isNaN(day)) return found;
    return parts.time ? `${DAY.format(day)} ${parts.time}` : DAY.format(day);
  });
  return plain.replace(/(?<=^|\. )the /g, "The ");
}

export const VALUE_NAMES = { peak: "Peak", cost: "Cost", throughput: "Value served", makespan: "Done in" };

const AND = new Intl.ListFormat("en-GB");

/** "a, b and c", or "a, b and 7 more jobs". */
export const some = (ids, thing) =>
  AND.format(ids.length <= 3 ? ids : [...ids.slice(0, 2), count(ids.length - 2, `more ${thing}`)]);
