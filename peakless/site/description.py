"""Takes a site's description: checks it, and parts it into what readings need, what plans need, and seeds."""

import msgspec

from peakless.intake import read_request
from peakless.intake.clock import read_zone
from peakless.intake.findings import Findings
from peakless.model.features import LAYOUT
from peakless.schema import limits
from peakless.site import bills, schema
from peakless.site.bodies import Body, document_of, validate, without_nulls
from peakless.site.calendar import Calendar
from peakless.site.seeds import PAST_JOBS_REMEMBERED, Seed, Seeds, merged, seed_name
from peakless.site.series import KINDS, continue_from, nodes_in, series_in, settle
from peakless.site.state import HOUR, MINUTE, SITE, Description, Device, Document, Node, State

DEFAULT_SLOT_MINUTES = 15
DEFAULT_LOOK_AHEAD_HOURS = 24
DEFAULT_TIME_LIMIT = 0.3
PATIENCE_SHARE = 0.1  # of the time limit; a plan that has not improved for so long ends


def read_description(
    site_id: str, body: Body, old: Description | None, state: State, seeds: Seeds, now: float
) -> Description:
    """Adds to `seeds` and `state` what the body brings for them. Raises `InvalidRequest`."""
    findings = Findings()
    request = _validated(body, findings)
    request["site"]["id"] = site_id
    horizon = request["horizon"]
    read_zone(horizon.get("timezone"), findings)
    calendar = Calendar(horizon.get("timezone"), state.utc_offset)
    slot = horizon["slot_minutes"] * MINUTE

    for series in series_in(request):
        settle(series, slot, findings)
    findings.raise_errors()
    if old is not None and state.at is not None:
        before = {series.path: series for series in series_in(msgspec.json.decode(old.request))}
        for series in series_in(request):
            if series.path in before and series.holder.get("extend") != "forecast":
                continue_from(series, before[series.path], state.slot_start, calendar)
    _take_series(request, seeds, slot, state.at, calendar)
    _check_as_a_plan(request, state.at or now, calendar)
    if (past_jobs := request.pop("past_jobs", None)) is not None:
        _take_past_jobs(past_jobs, seeds, calendar)
    bills.take_stated_peaks(state, request)

    return Description(
        request=msgspec.json.encode(request),
        name=request.get("name"),
        slot=slot,
        timezone=horizon.get("timezone"),
        look_ahead=request["look_ahead_hours"] * HOUR,
        nodes=_nodes_of(request),
        devices=_devices_of(request),
        chargers=_wiring_of_chargers(request),
        registers={
            bills.register_name(charge, slot): bills.register_of(charge, slot, calendar)
            for charge in bills.charges_in(request)
        },
        billing_end=calendar.read(request["billing_end"]) if "billing_end" in request else None,
    )


def _validated(body: Body, findings: Findings) -> Document:
    """The request, with a site's defaults."""
    given = document_of(body, schema.MAX_DESCRIPTION_BYTES, "description")
    if isinstance(given, dict):
        _refuse_what_readings_bring(given, findings)
    validate(given, schema.SiteDescription, findings)
    request: Document = without_nulls(given)
    site = request.setdefault("site", {})
    findings.limit("site.feeders", len(site.get("feeders", ())), schema.MAX_SITE_FEEDERS, "feeders in a site")
    findings.limit("storage", len(request.get("storage", ())), schema.MAX_SITE_DEVICES, "stores in a site")
    findings.limit("heating", len(request.get("heating", ())), schema.MAX_SITE_DEVICES, "heaters in a site")
    findings.limit("past_jobs", len(request.get("past_jobs", ())), schema.MAX_SEEDED_JOBS, "past jobs")
    if request.get("objective", "peak") not in ("peak", "cost"):
        findings.fatal(
            "objective", "unsupported", f"A site plans for peak or cost, not {request['objective']}."
        )

    horizon = request.setdefault("horizon", {})
    horizon["slot_minutes"] = int(horizon.get("slot_minutes", DEFAULT_SLOT_MINUTES))
    request.setdefault("look_ahead_hours", DEFAULT_LOOK_AHEAD_HOURS)
    request.setdefault("solver", {}).setdefault("time_limit_seconds", DEFAULT_TIME_LIMIT)
    request["solver"].setdefault("patience_seconds", PATIENCE_SHARE * request["solver"]["time_limit_seconds"])
    request.setdefault("prefer", "early")
    request.pop("skip_unschedulable", None)
    request["best_effort"] = True
    return request


def _refuse_what_readings_bring(given: Document, findings: Findings) -> None:
    if given.pop("jobs", None):
        message = "A site's jobs come with its readings. Send one that is booked with its earliest_start."
        findings.error("jobs", "not_applicable", message)
    horizon = given.get("horizon")
    for name in ("start", "end") if isinstance(horizon, dict) else ():
        if given["horizon"].pop(name, None) is not None:
            message = f"A site has no {name}. Its plans reach look_ahead_hours beyond its latest reading."
            findings.error(f"horizon.{name}", "not_applicable", message)


def _take_series(request: Document, seeds: Seeds, slot: int, now: float | None, calendar: Calendar) -> None:
    """Moves the series that are to be forecast into the seeds, and leaves an empty one in their place."""
    findings = Findings()
    for node, path, holder in nodes_in(request):
        for kind in KINDS:
            series = holder.get(kind)
            if series is None or series.get("extend") != "forecast":
                continue
            for name in ("low_kw", "high_kw"):
                if len(series.get(name, series["kw"])) != len(series["kw"]):
                    message = f"{name} needs as many values as kw, {len(series['kw']):,}."
                    findings.fatal(f"{path}.{kind}.{name}", "out_of_range", message)
            if "start" in series and series["kw"]:
                new = Seed.of(series, calendar.read(series["start"], f"{path}.{kind}.start"))
                name = seed_name(node, kind)
                seeds.series[name] = merged(seeds.series.get(name), new, slot, now, calendar)
            holder[kind] = {"kw": [], "extend": "forecast"}


def _take_past_jobs(jobs: list[Document], seeds: Seeds, calendar: Calendar) -> None:
    """They replace the earlier seeds from their own first arrival on."""
    new = [(calendar.read(job.get("fixed_start") or job["earliest_start"]), job) for job in jobs]
    if new:
        arrivals = [arrival for arrival, _ in new]
        first = min(arrivals)
        kept = [*(each for each in seeds.past_jobs() if each[0] < first), *new]
        oldest = max(arrivals) - PAST_JOBS_REMEMBERED
        seeds.jobs = msgspec.Raw(msgspec.msgpack.encode([each for each in kept if each[0] >= oldest]))


def _check_as_a_plan(request: Document, now: float, calendar: Calendar) -> None:
    """Reads the description as the request of the first plan for which all its series have begun."""
    trial: Document = msgspec.json.decode(msgspec.json.encode(request))
    for _, _, holder in nodes_in(trial):
        for kind in KINDS:
            if holder.get(kind) == {"kw": [], "extend": "forecast"}:
                del holder[kind]
    starts = [
        calendar.read(series.holder["start"], f"{series.path}.start")
        for series in series_in(trial)
        if "start" in series.holder
    ]
    slot = trial["horizon"]["slot_minutes"] * MINUTE
    start = calendar.floor(max(starts, default=now) + slot - 1, slot)
    slots = max(round(trial.pop("look_ahead_hours") * HOUR / slot), 1)
    trial.pop("expect_arrivals", None)
    findings = Findings()
    what = "slots in a plan (take longer slots, or a shorter look_ahead_hours)"
    findings.limit("look_ahead_hours", slots, limits.MAX_SLOTS, what)
    trial["horizon"] |= {"start": calendar.text(start), "end": calendar.text(start + slots * slot)}
    if "billing_end" in trial:
        calendar.read(trial.pop("billing_end"), "billing_end")
    problem, _ = read_request(trial | {"jobs": []})
    if layout := problem.features & LAYOUT:
        findings.fatal("site", "unsupported", f"A site cannot carry {min(layout)} from one plan to the next.")


def _nodes_of(request: Document) -> dict[str, Node]:
    nodes = {
        node: Node(
            parent=None if node == SITE else holder.get("parent", SITE),
            capacity_kw=holder.get("capacity_kw"),
            has_load=any(name in holder for name in (*KINDS, "phase_loads")),
            has_generation="generation" in holder,
            has_phase_loads="phase_loads" in holder,
        )
        for node, _, holder in nodes_in(request)
    }

    def depth(node: str) -> int:
        parent = nodes[node].parent
        return 0 if parent is None else 1 + depth(parent)

    ordered = {node: nodes[node] for node in sorted(nodes, key=depth, reverse=True)}
    for each in ordered.values():
        if each.has_load and each.parent is not None:
            nodes[each.parent].has_load = True
    return ordered


def _wiring_of_chargers(request: Document) -> dict[str, Document]:
    wiring: dict[str, Document] = {}
    for charger in request["site"].get("chargers", ()):
        if "feeder" in charger:
            wiring.setdefault(charger["id"], {})["feeders"] = [charger["feeder"]]
        if "phases" in charger:
            wiring.setdefault(charger["id"], {})["phases"] = charger["phases"]
    return wiring


def _devices_of(request: Document) -> dict[str, Device]:
    devices = {}
    chargers = _wiring_of_chargers(request)
    for store in request.get("storage", ()):
        most_kw = max(store["max_charge_kw"], store.get("max_discharge_kw", 0))
        [of_charger] = chargers.get(store.get("charger_id"), {}).get("feeders", [SITE])
        node = store.get("feeder", of_charger)
        devices[store["id"]] = Device(node, most_kw, store["initial_kwh"], store["capacity_kwh"])
    for heater in request.get("heating", ()):
        devices[heater["id"]] = Device(
            heater.get("feeder", SITE), heater["max_power_kw"], heater["initial_c"], None
        )
    return devices
