"""A known series or fleet, written in a random mix of forms, is read as itself or asked about."""

import csv
import io
import random
from datetime import UTC, datetime, timedelta
from itertools import accumulate, pairwise
from zoneinfo import ZoneInfo

import pytest

from peakless.schema import InvalidRequest
from tests.support.sheets import answered, read, workbook

ZONE = ZoneInfo("Europe/Berlin")
JOB = "power_kw,duration_minutes\n1,15"
DAYS = ("2027-01-13", "2027-03-27", "2027-07-05", "2027-10-30")  # two are before a clock change
DATES = ("%Y-%m-%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%d %b %Y", "%d-%m-%Y")
CLOCKS = ("%H:%M", "%H:%M:%S", "%I:%M %p")


class Style:
    """How one file spells its times and numbers, and how it is saved."""

    def __init__(self, rng):
        self.rng, self.date, self.clock = rng, rng.choice(DATES), rng.choice(CLOCKS)
        self.separator = rng.choice([",", ";", "\t", "xlsx"])
        self.mark = "," if self.separator in ";\t" and rng.random() < 0.7 else "."

    def times(self, moment, form, clock=None):
        local = moment.astimezone(ZONE)
        day, time = local.strftime(self.date), local.strftime(clock or self.clock)
        return {"one": [f"{day} {time}"], "two": [day, time], "iso": [local.isoformat()]}[form]

    def save(self, rows):
        if self.separator == "xlsx":
            return workbook(Sheet=rows)
        text = io.StringIO()
        writer = csv.writer(text, delimiter=self.separator, lineterminator=self.rng.choice(["\n", "\r\n"]))
        for row in rows:
            writer.writerow(
                f"{cell:.10g}".replace(".", self.mark) if isinstance(cell, float) else cell for cell in row
            )
        return text.getvalue().encode(self.rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))


def settled(reader, options, depth=4):
    """Every reading that the choices of the questions lead to, and whether there was a question."""
    try:
        return [reader(**options)], False
    except InvalidRequest as invalid:
        question = invalid.errors[0].question
        assert question and question.choices and depth, invalid
    found = []
    for choice in question.choices:
        try:
            found += settled(reader, answered(options, choice), depth - 1)[0]
        except AssertionError:  # a wrong answer may well contradict the file
            continue
    return found, True


def time_columns(style, borders, names):
    """Headers, and the cells of each row."""
    rng, form = style.rng, style.rng.choice(["one", "two", "iso"])
    spans = list(pairwise(borders))
    kind = rng.choice(names)
    start, end = rng.choice(
        [("Start", "End"), ("Von", "Bis"), ("Début", "Fin"), ("Van", "Tot"), ("Fra", "Til")]
    )
    titles = {"starts": [start], "ends": [end], "bare starts": ["Timestamp"], "bare ends": ["Timestamp"]}
    titles = titles.get(kind, [start, end])
    headers = [
        f"{title} {part}".strip()
        for title in titles
        for part in (("date", "time") if form == "two" else ("",))
    ]

    def cells(since, until):
        if kind == "last second":
            return style.times(since, form) + style.times(until - timedelta(seconds=1), form, "%H:%M:%S")
        moments = [since, until] if kind == "both" else [until if "ends" in kind else since]
        return [cell for moment in moments for cell in style.times(moment, form)]

    return headers, [cells(*span) for span in spans]


# Headers that are none of a series' own, and how to draw a cell under each.
DECOYS = {
    "Status": lambda rng: "W",
    "Flag": lambda rng: rng.choice("WE"),
    "Quality": lambda rng: rng.choice(["Import ok", "Export ok"]),
    "Duration": lambda rng: 15.0,
    "Cost": lambda rng: rng.randrange(900) / 100,
    "Meter number": lambda rng: 1799838000.0,
    "Voltage (V)": lambda rng: float(rng.randrange(225, 235)),
    "Reactive (kvarh)": lambda rng: rng.randrange(900) / 100,
    "Contract": lambda rng: "Business 36 kW",
    "Printed": lambda rng: "2027-12-24 08:00",
    "Sensor 7": lambda rng: rng.randrange(900) / 100,
}


def misleading(rng, rows):
    """The table with columns among its own, and rows after them, that a hasty reader would count."""
    header, *body = rows
    for name in rng.sample(sorted(DECOYS), rng.randrange(4)):
        place = rng.randint(0, len(header))
        header.insert(place, name)
        for row in body:
            row.insert(place, DECOYS[name](rng))
    sums = [9999.5 if isinstance(cell, float) else "" for cell in body[0]]
    total = ["Total" if index == sums.index("") else cell for index, cell in enumerate(sums)]
    footers = [[], [sums], [total], [[""] * len(header), ["All values without warranty"]], [header, body[-1]]]
    return [header, *body, *rng.choice(footers)]


def meter(rng):
    """A file, the options for its second day, and that day's net load by quarter-hour."""
    style, opening = Style(rng), datetime.fromisoformat(rng.choice(DAYS)).replace(tzinfo=ZONE)
    step = timedelta(minutes=rng.choice([15, 30, 60]))
    first, day, last = ((opening + timedelta(days=days)).astimezone(UTC) for days in range(3))
    borders = [first + step * index for index in range((last - first) // step + 1)]
    ways = rng.choice([[1], [1], [-1], [1, -1]])
    flows = {way: [rng.randrange(200) * 0.04 for _ in borders[1:]] for way in ways}
    right = [sum(way * kw[index] for way, kw in flows.items()) for index in range(len(borders) - 1)]
    right = [
        kw for kw, at in zip(right, borders, strict=False) if at >= day for _ in range(step.seconds // 900)
    ]

    unit = rng.choice(["kW", "W", "kWh", "Wh"])
    factor = (1 if unit[0] == "k" else 1000) * (step.seconds / 3600 if "h" in unit else 1)
    values = {way: [kw * factor for kw in flow] for way, flow in flows.items()}
    if "h" in unit and rng.random() < 0.4:
        values = {
            way: list(accumulate(own, initial=rng.choice([0.0, 5321.0]))) for way, own in values.items()
        }
        headers, times = time_columns(style, [*borders, last + step], ["bare starts"])
    else:
        headers, times = time_columns(
            style, borders, ["starts", "ends", "bare starts", "bare ends", "both", "last second"]
        )
    words = dict(
        zip(
            (1, -1),
            rng.choice(
                [
                    ("Import", "Export"),
                    ("Bezug", "Einspeisung"),
                    ("Afname", "Injectie"),
                    ("Consumo", "Vertido"),
                ]
            ),
            strict=True,
        )
    )
    place = rng.choice(["header", "words", "column", "above", "nowhere"][: 5 if len(ways) == 1 else 4])
    suffix = {"header": f" ({unit})", "words": f" in {unit} total"}.get(place, "")
    extra = [unit] if place == "column" else []
    if rng.random() < 0.4:
        headers += ["Register", f"Volume{suffix}"]
        rows = [[*at, words[way], values[way][n], *extra] for n, at in enumerate(times) for way in ways]
    else:
        headers += [words[way] + suffix for way in ways]
        rows = [[*at, *(values[way][n] for way in ways), *extra] for n, at in enumerate(times)]
    above = [["Meter", "0012345"], []] * rng.randrange(2) + ([["Unit", unit]] if place == "above" else [])
    rows = [headers + ["Unit"] * len(extra), *(rows[::-1] if rng.random() < 0.3 else rows)]
    return (
        style.save(above + misleading(rng, rows)),
        {"start": day.isoformat(), "end": last.isoformat()},
        right,
    )


@pytest.mark.parametrize("seeds", [range(start, start + 20) for start in (0, 180)], ids=str)
def test_a_meter_is_read_as_itself(seeds):
    asked = 0
    for seed in seeds:
        content, options, right = meter(random.Random(seed))
        readings, was_asked = settled(lambda content=content, **given: read(JOB, content, **given), options)
        loads = [reading.request["site"]["base_load"]["kw"] for reading in readings]
        assert any(load == pytest.approx(right, abs=1e-5) for load in loads), seed
        asked += was_asked
    assert asked < len(seeds) * 2 / 3


def market(rng):
    style, opening = Style(rng), datetime.fromisoformat(rng.choice(DAYS)).replace(tzinfo=ZONE).astimezone(UTC)
    hours = rng.randrange(2, 46)
    minutes = [*range(0, hours * 60, 60), *range(hours * 60, 48 * 60 + 1, rng.choice([15, 60]))]
    prices = [rng.randrange(-20, 400) / 1000 for _ in minutes[1:]]
    right = [
        price for price, a, b in zip(prices, minutes, minutes[1:], strict=False) for _ in range((b - a) // 15)
    ]
    headers, times = time_columns(
        style, [opening + timedelta(minutes=at) for at in minutes], ["starts", "ends", "both", "last second"]
    )
    unit, factor = rng.choice(
        [("(EUR/MWh)", 1000), ("ct/kWh", 100), ("(GBp/kWh)", 100), ("per kWh", 1), ("", 100), ("", 1000)]
    )
    areas = ["DK1", "DK2"][: rng.randint(1, 2)]
    rows = [
        [*at, area, (price + n) * factor]
        for at, price in zip(times, prices, strict=True)
        for n, area in enumerate(areas)
    ]
    header = [*headers, "Area", f"{rng.choice(['Price', 'Preis', 'Spotpris', 'Prix'])} {unit}"]
    options = {"start": opening.isoformat(), "end": (opening + timedelta(hours=48)).isoformat()}
    return (
        style.save(misleading(rng, [header, *(rows[::-1] if rng.random() < 0.3 else rows)])),
        options,
        right,
    )


def test_prices_are_read_as_themselves():
    for seed in range(20):
        content, options, right = market(random.Random(seed))
        readings, _ = settled(lambda content=content, **given: read(JOB, None, content, **given), options)
        assert any(
            reading.request["tariff"]["price_per_kwh"] == pytest.approx(right) for reading in readings
        ), seed


WORDS = (
    ("Vehicle", "Arrival", "Departure", "Energy", "Max power", "Battery", "SoC", "Target SoC"),
    ("Bus", "Ankunft", "Abfahrt", "Bedarf", "Ladeleistung", "Akku", "Ladestand", "Ziel-SoC"),
    ("Véhicule", "Arrivée", "Départ", "Énergie", "Puissance", "Batterie", "État de charge", "SoC cible"),
    ("Voertuig", "Aankomst", "Vertrek", "Energie", "Laadvermogen", "Accu", "Laadniveau", "Doel SoC"),
    ("Autobús", "Llegada", "Salida", "Energía", "Potencia", "Batería", "Estado de carga", "SoC objetivo"),
    ("Fordon", "Ankomst", "Avgång", "Energibehov", "Laddeffekt", "Batteri", "Laddnivå", "Mål SoC"),
)


def fleet(rng):
    style, evening = Style(rng), datetime.fromisoformat(f"{rng.choice(DAYS[::2])} 17:00").replace(tzinfo=ZONE)
    name, arrival, departure, energy, power, battery, charge, target = rng.choice(WORDS)
    form, watts, share = rng.choice(["one", "two", "iso"]), rng.choice([1, 1000]), rng.choice([1, 0.01])
    by_battery = rng.random() < 0.5
    header = [
        name,
        *(
            f"{end}{part}"
            for end in (arrival, departure)
            for part in ((" date", " time") if form == "two" else ("",))
        ),
    ]
    header += (
        [f"{battery} (kWh)", f"{charge} (%)", target]
        if by_battery
        else [rng.choice(["kWh", f"{energy} [kWh]", energy])]
    )
    header += [rng.choice([f"{power} (W)", power] if watts > 1 else ["kW", f"{power} in kW"])]
    rows, right = [], []
    for number in range(rng.randint(1, 6)):
        since = evening + timedelta(minutes=rng.randrange(400))
        until, kw = since + timedelta(minutes=rng.randrange(300, 700)), rng.choice([7.4, 22.0, 150.0])
        size, level, goal = rng.choice([62.5, 400.0]), rng.randrange(5, 80), rng.choice([80, 100])
        kwh = size * (goal - level) / 100
        kwh /= 0.9 if by_battery else 1
        need = [size, float(level * share), float(goal * share)] if by_battery else [kwh]
        rows.append(
            [f"Bús {number}", *style.times(since, form), *style.times(until, form), *need, kw * watts]
        )
        right.append((f"Bús {number}", since.isoformat(), until.isoformat(), round(kwh, 6), kw))
    order = rng.sample(range(len(header)), len(header))
    table = [[row[index] for index in order] for row in [header, *rows]]
    return style.save([["Depot north"], []] * rng.randrange(2) + table), right


def test_a_fleet_is_read_as_itself():
    def as_tuple(job):
        return (
            job["id"],
            job["earliest_start"],
            job["deadline"],
            round(job["energy_kwh"], 6),
            job["max_power_kw"],
        )

    for seed in range(80):
        content, right = fleet(random.Random(seed))
        readings, _ = settled(lambda content=content, **given: read(content, **given), {})
        assert right in [[as_tuple(job) for job in reading.request["jobs"]] for reading in readings], seed
