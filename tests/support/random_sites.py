"""Seeded requests that add live control, devices, bills and phases to those of `random_requests`."""

import random

from peakless.intake import read_request
from tests.support.random_requests import FEATURES, LAYOUT, random_request, time_of
from tests.support.site_enumeration import combinations

RUN_RULES = frozenset({"steps", "energy_min_run", "max_starts", "running"})
LIVE = frozenset({"best_effort", "priorities", "delivered", "full", "peak_floor", "early"})
DEVICES = frozenset({"storage", "heating", "generation"})
ROWS = frozenset({"export", "fuses", "line_to_line", "unbalance", "linear"})
BEHAVIOUR = frozenset({"tapers", "targets", "optional", "pauses", "heater_runs"})
SITE_FEATURES = RUN_RULES | LIVE | DEVICES | ROWS | BEHAVIOUR | {"charges", "losses", "switches"}
EASED = ("final_level_lowered", "slow_return")
VOLTS = 250  # so that a whole number of watts is a short decimal of amperes


def random_site(seed, objective=None, always=(), without=(), unit=1, max_jobs=3, max_slots=4, **solver):
    """A valid request with a random part of the features less `without`, and all of `always`.

    Every power is a small multiple of `unit` watts. Further keywords go to `solver`.
    """
    rng = random.Random(f"site {seed}")
    used = {
        each
        for each in sorted(SITE_FEATURES - set(without))
        if rng.random() < (0.25 if each in ROWS else 0.4)
    }
    used |= set(always)
    if not (DEVICES | {"best_effort", "export"}).isdisjoint(always):
        objective = objective or rng.choice(["peak", "cost"])
    objective = objective or rng.choice(["peak", "peak", "cost", "cost", "cost", "throughput", "makespan"])
    if objective not in ("peak", "cost"):
        used -= DEVICES | {"best_effort", "export"}
    left_out = LAYOUT | {"skip", *without} | ({"required"} if "best_effort" in used else set())
    plain = {"energy", *(FEATURES & set(always))} - set(without)
    request = random_request(
        seed, objective, FEATURES, left_out, max_jobs, max_slots, plain, unit=unit, **solver
    )
    _SiteDice(rng, used, request, unit).add_all()
    return request


def tiny_site(seed, most=30_000, **options):
    """The first of this seed's requests that has so few combinations, on the grid of its unit."""
    for attempt in range(1000):
        request = random_site(seed * 1000 + attempt, **options)
        if combinations(request, options.get("unit", 1)) <= most and not _has_range_to_ease(request):
            return request
    raise ValueError("These features leave no request that is small enough.")


def _has_range_to_ease(request):
    """The enumeration takes each heater's range and each store's end level as it was asked for."""
    if not request.keys() & {"storage", "heating"}:
        return False
    return any(
        warning.code in EASED or warning.message.startswith("Heater") for warning in read_request(request)[1]
    )


class _SiteDice:
    def __init__(self, rng, used, request, unit):
        self.rng, self.used, self.request, self.unit = rng, used, request, unit
        self.site = request["site"]
        self.slots = next(slot for slot in range(1, 1000) if time_of(slot) == request["horizon"]["end"])
        self.feeders = [feeder["id"] for feeder in self.site.get("feeders", [])]
        self.between = "line_to_line" in used
        self.phased = not used.isdisjoint({"fuses", "unbalance", "line_to_line"})

    def uses(self, feature, chance=1.0):
        return feature in self.used and self.rng.random() < chance

    def kw(self, low, high):
        return self.rng.randint(low, high) * self.unit / 1000

    def series(self, low, high):
        return [self.kw(low, high) for _ in range(self.slots)]

    def some(self, chance, **fields):
        return {name: value for name, value in fields.items() if self.rng.random() < chance}

    def span(self):
        first = self.rng.randrange(self.slots)
        return {"start": time_of(first), "end": time_of(self.rng.randint(first + 1, self.slots))}

    def add_all(self):
        request, many = self.request, 1 + (self.slots > 5)
        for job in request["jobs"]:
            self.add_to_job(job)
        for node in self.site, *self.site.get("feeders", []):
            self.add_to_node(node)
        for kind, make in ("storage", self.store), ("heating", self.heater):
            if self.uses(kind):
                request[kind] = [
                    {"id": f"{kind}-{n}", **self.place(), **make()} for n in range(self.rng.randint(1, many))
                ]
        if self.uses("linear"):
            self.site["linear_limits"] = [self.linear_limit()]
        if self.uses("best_effort"):
            request["best_effort"] = True
        if self.uses("early"):
            request["prefer"] = "early"
        if request["objective"] == "peak" and self.uses("peak_floor"):
            self.site["peak_so_far_kw"] = self.kw(0, 5)
        if request["objective"] == "cost" and self.uses("charges"):
            request["tariff"]["demand_charges"] = [self.charge() for _ in range(self.rng.randint(1, 2))]
        if self.phased:
            self.site["voltage_v"] = VOLTS

    def wiring(self):
        if self.between and self.rng.random() < 0.7:
            return {"phases": self.rng.sample([1, 2, 3], 2), "line_to_line": True}
        return {"phases": self.rng.sample([1, 2, 3], self.rng.choice([1, 1, 2, 3]))} if self.phased else {}

    def place(self):
        return self.wiring() | (self.some(0.6, feeder=self.rng.choice(self.feeders)) if self.feeders else {})

    def add_to_job(self, job):
        job |= self.wiring()
        lenient, charging = "best_effort" in self.used, "energy_kwh" in job
        if "fixed_start" in job and lenient:  # the contract leaves open where it runs, and what it waits for
            job.pop("after", None)
            job.update({"feeders": job["feeders"][:1]} if "feeders" in job else {})
        if lenient and self.uses("priorities", 0.7):
            job["priority"] = self.rng.choice([0.25, 2, 3])
        if charging and self.uses("steps", 0.7):
            job["power_step_kw"] = min(self.kw(1, 2), job["max_power_kw"])
        if charging and self.uses("energy_min_run", 0.7):
            job["min_run_minutes"] = self.rng.choice([120, 120, 180])
        if charging and self.uses("delivered", 0.7):
            job["delivered_kwh"] = self.kw(0, 4)
        if (
            charging
            and self.uses("full", 0.2)
            and not any(each.get("after") for each in self.request["jobs"])
        ):
            job["energy_kwh"] = 0
        if (charging or job.get("interruptible")) and self.uses("max_starts", 0.7):
            job["max_starts"] = self.rng.choice([0, 1, 1, 1, 2])
        if (charging or job.get("interruptible")) and self.uses("running", 0.7):
            job.pop("earliest_start", None)
            job["current_kw"] = job.get("power_kw") or job["max_power_kw"]
            job |= self.some(0 if lenient else 0.8, running_minutes=self.rng.choice([0, 60]))
        if (charging or job.get("interruptible")) and self.uses("pauses", 0.7):
            job |= self.pause()
        if charging and job["energy_kwh"]:
            self.add_levels(job)

    def pause(self):
        return {"min_pause_minutes": self.rng.choice([120, 120, 180])} | self.some(0.3, paused_minutes=60)

    def share_of(self, whole):
        """A whole number of units, from none of it to all."""
        return self.kw(0, int(whole * 1000 / self.unit + 1e-9))

    def add_levels(self, job):
        full = job["energy_kwh"] + job.get("delivered_kwh", 0)
        if self.uses("tapers", 0.7):
            job["taper"] = {"from_kwh": self.share_of(full), "end_kw": self.share_of(job["max_power_kw"])}
        if self.uses("targets", 0.7):
            job["targets"] = [
                {"at": time_of(self.rng.randint(1, self.slots)), "kwh": self.share_of(full)}
                for _ in range(self.rng.randint(1, 2))
            ]
        # The enumeration passes no order on through a job that draws nothing.
        between = job.get("after") and any(
            job["id"] in each.get("after", []) for each in self.request["jobs"]
        )
        if self.uses("optional", 0.7) and not between:
            wish = self.share_of(job["energy_kwh"])
            job |= {"optional_kwh": wish} | self.some(
                0.7, optional_value_per_kwh=self.rng.choice([0.1, 0.35])
            )

    def add_to_node(self, node):
        if self.uses("generation", 0.6):
            node["generation"] = {
                "kw": [self.kw(0, 3) * (self.rng.random() < 0.5) for _ in range(self.slots)]
            }
        if self.uses("export", 0.6):
            node["export_capacity_kw"] = self.kw(0, 4)
        if self.uses("fuses", 0.7) or self.uses("line_to_line", 0.6):
            node["max_current_a"] = self.kw(2, 5) * 1000 / VOLTS
        if self.uses("unbalance", 0.7) and not self.between:
            node["max_unbalance_a"] = self.kw(1, 4) * 1000 / VOLTS
        if self.phased and self.rng.random() < 0.3:
            node["phase_loads"] = [{"phase": self.rng.randint(1, 3), "kw": self.series(0, 2)}]

    def store(self):
        size, rng = self.rng.randint(3, 8), self.rng
        store = {
            "capacity_kwh": self.kw(size, size),
            "initial_kwh": self.kw(0, size),
            "max_charge_kw": self.kw(1, 3),
        }
        store |= self.some(0.8, max_discharge_kw=self.kw(1, 2))
        store |= self.some(
            0.25,
            min_kwh=self.kw(0, 2),
            min_charge_kw=min(self.kw(2, 3), store["max_charge_kw"]),
            connected=[self.span()],
            usage={"kw": self.series(0, 1)},
            targets=[{"at": time_of(rng.randint(1, self.slots)), "kwh": self.kw(1, size)}],
            final_kwh=self.kw(0, size),
            wear_per_kwh=0.03,
            final_value_per_kwh=0.2,
        )
        if self.uses("tapers", 0.7):
            store["taper"] = {"from_kwh": self.kw(0, size), "end_kw": self.share_of(store["max_charge_kw"])}
        if self.uses("losses"):
            store |= self.some(0.7, charge_efficiency=0.9, discharge_efficiency=0.8, loss_per_hour=0.05)
        return store | (
            self.some(0.6, charge_from_grid=False, discharge_to_grid=False) if self.uses("switches") else {}
        )

    def heater(self):
        rng, most = self.rng, self.kw(1, 3)
        heater = {
            "max_power_kw": most,
            "kwh_per_degree": self.kw(1, 2),
            "loss_kw_per_degree": self.kw(1, 3) / 10,
        }
        heater |= {
            "initial_c": rng.randint(19, 21),
            "min_c": [rng.randint(16, 20) for _ in range(self.slots)],
        }
        heater |= self.some(0.4, min_power_kw=min(self.kw(2, 3), most), usage_kw=self.series(-1, 1))
        heater |= self.some(
            0.6, cop=[rng.choice([1, 2.5, 3]) for _ in range(self.slots)], max_c=[rng.randint(22, 26)]
        )
        if self.uses("heater_runs"):
            heater |= self.some(0.5, min_run_minutes=120, max_starts=rng.randint(0, 2), current_kw=most)
            heater |= self.some(0.5, priority=rng.choice([0.25, 3])) | (
                self.pause() if rng.random() < 0.5 else {}
            )
            if "current_kw" in heater and "best_effort" not in self.used:
                heater |= self.some(0.5, running_minutes=60)
        if rng.random() < 0.2:
            return heater | {"cools": True, "ambient_c": [30], "min_c": [12], "max_c": [rng.randint(21, 24)]}
        return heater | {"ambient_c": [rng.randint(5, 18)]}

    def linear_limit(self):
        names = self.rng.sample([None, *self.feeders], min(2, 1 + len(self.feeders)))
        terms = [
            {"factor": self.rng.choice([1, 0.5, 0.3, -0.7])} | ({"feeder": name} if name else {})
            for name in names
        ]
        return {"id": "line", "terms": terms, "max": self.kw(1, 4)} | self.some(0.6, min=-self.kw(0, 4))

    def charge(self):
        charge = {"per_kw": self.rng.choice([0.05, 0.3, 4])} | self.some(
            0.5, periods=[self.span()], billed_peak_kw=self.kw(0, 3)
        )
        if self.rng.random() < 0.4:
            charge |= {
                "top_days": self.rng.randint(2, 3),
                "past_day_peaks_kw": [self.kw(0, 5) for _ in range(self.rng.randint(0, 3))],
            }
        return charge
