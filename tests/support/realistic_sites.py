"""Seeded sites of real sizes, with stores, heaters, solar and bills, for engines to be compared on."""

import random

from tests.support.random_requests import time_of

# With these alone the relaxation is exact, but for whole watts.
CONVEX = frozenset(
    {"stores", "cars", "heaters", "solar", "energy", "pinned", "feeders", "capacity", "export", "fuses"}
    | {"unbalance", "line_to_line", "linear", "charges", "floor"}
)
DISCRETE = frozenset({"blocks", "interruptible", "min_power", "switches", "odd_prices", "choice_of_feeder"})
RULES = frozenset({"steps", "runs", "stations", "after"})
# How devices really behave. The relaxation is exact with the first set too.
LEVELS = frozenset({"tapers", "targets", "optional"})
BEHAVIOUR = LEVELS | {"pauses", "heater_runs", "outside", "clipping"}


def realistic_site(seed, features=CONVEX, objective=None, best_effort=False, **solver):
    """A valid request with slots of 30 minutes, which uses a random part of `features`."""
    rng = random.Random(seed)
    used = {feature for feature in sorted(features) if rng.random() < 0.55}
    dice = _Dice(rng, used, 0.5 if best_effort else 1)
    request = {
        "horizon": {"start": dice.time(0), "end": dice.time(dice.slots), "slot_minutes": 30},
        "objective": objective or rng.choice(["peak", "cost"]),
        "site": dice.site(),
        "jobs": [dice.job(number) for number in range(rng.randint(0, 6))],
        "storage": [dice.store("battery"), *dice.some("stores", dice.store), *dice.some("cars", dice.car)],
        "heating": dice.some("heaters", dice.heater),
        "best_effort": best_effort,
        "solver": {"target_gap": 0, "seed": seed, **solver},
    }
    if request["objective"] == "cost":
        request["tariff"] = dice.tariff()
    elif dice.uses("floor", 0.3):
        request["site"]["peak_so_far_kw"] = dice.number(0, 15)
    return request


class _Dice:
    def __init__(self, rng, used, room):
        self.rng, self.used, self.room, self.slots = rng, used, room, rng.randint(8, 24)
        self.first = rng.choice([0, 37, 40])  # so that some horizons span two days, or begin off the hour
        self.feeders = ["north", "south"] if "feeders" in used else []

    def uses(self, feature, chance=0.6):
        return feature in self.used and self.rng.random() < chance

    def number(self, low, high):
        return round(self.rng.uniform(low, high), 2)

    def series(self, low, high):
        return [self.number(low, high) for _ in range(self.slots)]

    def time(self, slot):
        return time_of((self.first + slot) / 2)

    def window(self, least=4):
        first = self.rng.randint(0, self.slots - least)
        return first, self.rng.randint(first + least, self.slots)

    def some(self, feature, make):
        return [
            make(f"{feature}-{number}") for number in range(self.rng.randint(1, 3) * (feature in self.used))
        ]

    def site(self):
        site = self.node(1)
        if self.feeders:
            site["feeders"] = [{"id": name, **self.node(0.7)} for name in self.feeders]
            if self.uses("linear"):
                terms = [{"feeder": "north", "factor": 0.5}, {"feeder": "south", "factor": -0.2}]
                site["linear_limits"] = [{"id": "band", "terms": terms, "min": -3, "max": 7 * self.room}]
        return site

    def node(self, size):
        node, size = {"base_load": {"kw": self.series(0, 6 * size)}}, size * self.room
        if self.uses("solar"):
            node["generation"] = {"kw": [max(kw, 0) for kw in self.series(-10, 20)]}
        if size < self.room and self.uses("clipping"):
            node = {"generation": {"kw": self.series(0, 8)}, "export_capacity_kw": 2}
        if self.uses("capacity"):
            node["capacity_kw"] = self.number(10 * size, 25 * size)
        if self.uses("export"):
            node["export_capacity_kw"] = self.rng.choice([0, 3])
        if self.uses("fuses"):
            node["max_current_a"] = self.number(20 * size, 40 * size)
        if self.uses("unbalance") and "line_to_line" not in self.used:
            node["max_unbalance_a"] = self.number(12 * size, 25 * size)
        if self.uses("stations"):
            node["max_concurrent"] = self.rng.randint(2, 3)
        return node

    def wiring(self):
        if self.uses("line_to_line"):
            return {"phases": self.rng.sample([1, 2, 3], 2), "line_to_line": True}
        return {"phases": [self.rng.randint(1, 3)]} if self.uses("fuses") or self.uses("unbalance") else {}

    def place(self):
        return self.wiring() | ({"feeder": self.rng.choice(self.feeders)} if self.uses("feeders") else {})

    def store(self, name):
        capacity = self.number(4, 20)
        store = {
            "id": name,
            "capacity_kwh": capacity,
            "initial_kwh": self.number(1, capacity),
            **self.place(),
        }
        store |= {"max_charge_kw": self.number(2, 8), "max_discharge_kw": self.number(0, 8), "min_kwh": 0.5}
        extras = {
            "charge_efficiency": self.number(0.85, 1),
            "discharge_efficiency": self.number(0.85, 1),
            "loss_per_hour": self.rng.choice([0.01, 0.1]),
            "wear_per_kwh": self.number(0, 0.05),
            "final_value_per_kwh": self.number(0.05, 0.3),
            "usage": {"kw": self.series(0, 1)},
        }
        store |= {field: value for field, value in extras.items() if self.rng.random() < 0.4}
        store |= {
            field: False for field in ("charge_from_grid", "discharge_to_grid") if self.uses("switches", 0.4)
        }
        if "loss_per_hour" in store and "outside" not in self.used:
            store["min_kwh"] = 0  # its losses could take it under any other, which is not convex
        if self.uses("tapers"):
            store["taper"] = self.taper(capacity, store["max_charge_kw"])
        if self.uses("outside"):
            store |= self.rng.choice([{"min_kwh": self.number(1, capacity)}, {"initial_kwh": capacity + 1}])
        if self.uses("clipping"):
            store["charge_from_grid"] = False
        return store | ({"min_charge_kw": 1.38} if self.uses("min_power") else {})

    def taper(self, full, highest):
        return {
            "from_kwh": self.number(0.3 * full, 0.9 * full),
            "end_kw": self.number(0.15 * highest, 0.7 * highest),
        }

    def car(self, name):
        car, (first, end) = self.store(name), self.window()
        car.pop("usage", None)
        gain = self.number(0, 0.2 / self.room) * car["max_charge_kw"] * (end - first)
        target = {"at": self.time(end), "kwh": round(min(car["initial_kwh"] + gain, car["capacity_kwh"]), 2)}
        return car | {"connected": [{"start": self.time(first), "end": self.time(end)}], "targets": [target]}

    def heater(self, name):
        heater = {"id": name, "max_power_kw": self.number(2, 4), "cop": self.series(2, 4), **self.place()}
        heater |= {"kwh_per_degree": self.number(0.3, 5), "loss_kw_per_degree": self.number(0.05, 0.25)}
        if self.rng.random() < 0.3:
            heater |= {
                "cools": True,
                "initial_c": 5,
                "ambient_c": self.series(15, 25),
                "max_c": [7],
                "min_c": [0],
            }
        else:
            heater |= {"initial_c": 20, "ambient_c": self.series(0, 10), "min_c": self.series(17, 19.5)}
            heater |= {"max_c": [26]} if self.rng.random() < 0.7 else {}
        if self.uses("outside"):
            heater["initial_c"] += self.rng.choice([-6, 7])
        if self.uses("heater_runs"):
            heater |= {"min_power_kw": 0.8, "min_run_minutes": 60, "priority": self.rng.choice([0.5, 1, 2])}
            heater |= (
                self.rng.choice([{}, {"max_starts": 3}, {"current_kw": 1, "running_minutes": 10}])
                | self.pause()
            )
        return heater | ({"min_power_kw": self.rng.choice([0.8, 2])} if self.uses("min_power") else {})

    def pause(self):
        return {"min_pause_minutes": self.rng.choice([60, 90])} if self.uses("pauses") else {}

    def levels(self, job, first, end):
        energy, levels = job["energy_kwh"], {}
        if self.uses("tapers"):
            levels["taper"] = self.taper(energy, job["max_power_kw"])
        if self.uses("targets"):
            levels["targets"] = [
                {"at": self.time((first + end + 1) // 2), "kwh": self.number(0, energy * 0.8)}
            ]
        if self.uses("optional"):
            wish = self.rng.choice([energy, self.number(0, energy)])
            levels |= {"optional_kwh": wish, "optional_value_per_kwh": self.number(0, 0.4)}
        return levels

    def job(self, number):
        first, end = self.window()
        job = {
            "id": f"job-{number}",
            "earliest_start": self.time(first),
            "deadline": self.time(end),
            **self.wiring(),
        }
        if self.uses("feeders"):
            job["feeders"] = self.rng.sample(self.feeders, 1 + self.uses("choice_of_feeder"))
        if number and self.uses("after", 0.2):
            job |= {"after": [f"job-{number - 1}"], "deadline": self.time(self.slots)}
        block = {"power_kw": self.number(1, 5), "duration_minutes": 30 * self.rng.randint(1, 4)}
        if self.uses("pinned", 0.2):
            return job | block | {"fixed_start": self.time(first)}
        if self.uses("blocks", 0.5):
            modes = {"modes": [block, {"power_kw": 1.5, "duration_minutes": 120}]}
            return job | self.rng.choice(
                [block, modes, {"profile_kw": [self.number(1, 5), 0, self.number(1, 5)]}]
            )
        starts = {"max_starts": self.rng.randint(1, 2)} if self.uses("runs") else {}
        starts |= self.pause()
        if self.uses("interruptible", 0.4):
            return job | block | starts | {"interruptible": True}
        highest = self.rng.choice([3.68, 7.36])
        job |= {
            "max_power_kw": highest,
            "energy_kwh": self.number(0.3, 0.25 / self.room * highest * (end - first)),
        }
        if self.uses("min_power") or self.uses("steps"):
            job |= {"min_power_kw": 1.38} | ({"power_step_kw": 0.23} if "steps" in self.used else {})
        job |= self.levels(job, first, end)
        return job | starts | ({"min_run_minutes": 60} if self.uses("runs") else {})

    def tariff(self):
        buy = self.series(-0.2 if self.uses("odd_prices") else 0.1, 0.4)
        sell = self.series(-0.1, 0.2) if self.uses("odd_prices") else self.series(0, 0.1)
        tariff = {"price_per_kwh": buy, "export_price_per_kwh": sell}
        if self.uses("charges"):
            tariff |= {"demand_charge_per_kw": self.number(0, 2), "billed_peak_kw": self.number(0, 8)}
        if "charges" in self.used:
            tariff["demand_charges"] = [self.charge() for _ in range(self.rng.randint(1, 2))]
        return tariff

    def charge(self):
        (first, end), charge = self.window(2), {"per_kw": self.number(0.1, 5)}
        extras = (
            {"periods": [{"start": self.time(first), "end": self.time(end)}]},
            {"billed_peak_kw": self.number(0, 8)},
            {"interval_minutes": 60, "interval_kwh_so_far": self.number(0, 4) * (self.first % 2)},
            {"top_days": 3, "past_day_peaks_kw": [self.number(0, 12) for _ in range(self.rng.randint(0, 4))]},
        )
        return charge | {
            field: extra[field] for extra in extras if self.rng.random() < 0.5 for field in extra
        }
