// Times are seconds since 1970, and are shown in the plan's zone, wherever the browser is.

const HOUR = 3600;
const DAY = 24 * HOUR;
const TICK_STEPS = [
  60,
  300,
  900,
  1800,
  ...[1, 2, 3, 4, 6, 12].map((n) => n * HOUR),
  ...[1, 2, 7, 14, 28, 91, 364].map((n) => n * DAY),
];
const OFFSET = /(?:Z|([-+])(\d\d):?(\d\d)?)$/i;

const wallFormat = (options) =>
  new Intl.DateTimeFormat("en-GB", { timeZone: "UTC", hourCycle: "h23", ...options });
const TIME = wallFormat({ hour: "2-digit", minute: "2-digit" });
const DATE = wallFormat({ day: "numeric", month: "short" });

/** The time as if it were UTC, and the offset that it names, if any. */
function split(text) {
  const [, date, rest] = text.trim().match(/^(\d{4}-?\d\d-?\d\d)[T ]?(.*)$/i) ?? [];
  const offset = rest?.match(OFFSET);
  const [hours = 0, minutes = 0, seconds = 0] = rest?.replace(OFFSET, "").match(/\d\d/g)?.map(Number) ?? [];
  const midnight = Date.parse(date?.replace(/^(\d{4})-?(\d\d)-?/, "$1-$2-")) / 1000;
  const size = offset && Number(offset[2] ?? 0) * HOUR + Number(offset[3] ?? 0) * 60;
  return {
    wall: midnight + hours * HOUR + minutes * 60 + seconds,
    offset: offset?.[1] === "-" ? -size : size,
  };
}

export class Clock {
  #offsets = new Map();

  constructor(horizon) {
    this.fixedOffset = split(horizon.start).offset ?? 0;
    this.zone =
      horizon.timezone &&
      new Intl.DateTimeFormat("en-US", { timeZone: horizon.timezone, timeZoneName: "longOffset" });
    this.start = this.read(horizon.start);
    this.end = this.read(horizon.end);
    this.slot = (horizon.slot_minutes ?? 15) * 60;
    this.slots = Math.round((this.end - this.start) / this.slot);
  }

  offsetAt(time) {
    if (!this.zone) return this.fixedOffset;
    const quarter = Math.floor(time / 900);
    if (!this.#offsets.has(quarter)) {
      const offset = this.zone.format(time * 1000).match(/GMT(.*)$/)[1];
      this.#offsets.set(quarter, split(`1970-01-01T00:00${offset}`).offset ?? 0);
    }
    return this.#offsets.get(quarter);
  }

  #instant(wall) {
    return wall - this.offsetAt(wall - this.offsetAt(wall));
  }

  read(text) {
    const { wall, offset } = split(text);
    return offset === null ? this.#instant(wall) : wall - offset;
  }

  /** In slots from the start, not rounded, and within the horizon. */
  slotAt(text) {
    return Math.min(Math.max((this.read(text) - this.start) / this.slot, 0), this.slots);
  }

  full(time) {
    const wall = (time + this.offsetAt(time)) * 1000;
    return `${DATE.format(wall)} ${TIME.format(wall)}`;
  }

  tickLabel(time) {
    const wall = time + this.offsetAt(time);
    return (wall % DAY ? TIME : DATE).format(wall * 1000);
  }

  ticks(from, to, pixels) {
    const step = TICK_STEPS.find((size) => (size / (to - from)) * pixels >= 58) ?? (to - from) / 4;
    const ticks = new Set();
    for (
      let wall = Math.ceil((from + this.offsetAt(from)) / step) * step;
      this.#instant(wall) <= to;
      wall += step
    ) {
      ticks.add(this.#instant(wall));
    }
    return [...ticks];
  }
}
