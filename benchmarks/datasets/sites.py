"""Whole sites, drawn by a seed: depots, factories, live control, storage, phases, real devices and bills."""

import random
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.datasets import behaviour
from benchmarks.datasets.charging import SLOT_MINUTES, charging_request, household_kw
from benchmarks.datasets.customers import customers_request
from benchmarks.datasets.live import fused_request, short_request
from benchmarks.datasets.projects import projects

Request = dict[str, Any]
SLOTS = 192
HOURS = np.arange(SLOTS) * SLOT_MINUTES / 60 % 24
SIX_AMPERES = 1.38


def site_requests(shared: Path, seed: int) -> dict[str, Request]:
    draw = _Draw(shared, seed)
    kinds = draw.depots, draw.factories, draw.live, draw.storage, draw.phases, draw.devices, draw.bills
    return {name: request for kind in kinds for name, request in kind().items()}


class _Draw:
    def __init__(self, shared: Path, seed: int) -> None:
        self.shared, self.rng = shared, random.Random(seed)

    def blocks(self, count: int) -> Request:
        """Cars beside a small base load, so that the cars decide the peak."""
        request = charging_request(count, seed=self.rng.getrandbits(32), shared=self.shared)
        return request | {"site": {"base_load": {"kw": (household_kw(2) * count / 10).round(3).tolist()}}}

    def cars(self, count: int, **fields: float) -> Request:
        """The same as energy jobs, with these further fields."""
        request = self.blocks(count)
        for job in request["jobs"]:
            kw, minutes = max(job.pop("power_kw"), SIX_AMPERES), job.pop("duration_minutes")
            kwh = kw * (minutes - self.rng.uniform(1, 14)) / 60
            job |= {"energy_kwh": round(kwh, 2), "max_power_kw": kw, **fields}
        return request

    def in_runs(self, count: int) -> Request:
        request = self.blocks(count)
        for job in request["jobs"]:
            job |= {"interruptible": True, "min_run_minutes": min(job["duration_minutes"], 60)}
        return request

    def priced(self, request: Request, demand_charge: float, **tariff: Any) -> Request:
        prices = [
            round(0.08 + 0.2 * kw + self.rng.uniform(-0.03, 0.03), 4) for kw in household_kw(2).tolist()
        ]
        tariff |= {"price_per_kwh": prices, "demand_charge_per_kw": demand_charge}
        return request | {"objective": "cost", "tariff": tariff}

    def sun(self, kw: float) -> list[float]:
        clouds = np.array([self.rng.uniform(0.6, 1) for _ in range(SLOTS)])
        return (kw * clouds * np.sin((HOURS - 6) * np.pi / 12).clip(0)).round(3).tolist()

    def under_solar(self, request: Request) -> Request:
        base = np.array(request["site"]["base_load"]["kw"]) - self.sun(0.5 * len(request["jobs"]))
        site = {"base_load": {"kw": base.round(3).tolist()}}
        return self.priced(request | {"site": site}, 0.5, export_price_per_kwh=[0.03] * SLOTS)

    def depots(self) -> dict[str, Request]:
        garages = self.priced(self.cars(100, min_power_kw=SIX_AMPERES), 0.2)
        garages["site"]["feeders"] = [
            {"id": f"g{each}", "capacity_kw": 30, "max_concurrent": 5} for each in range(6)
        ]
        for number, job in enumerate(garages["jobs"]):
            job["feeders"] = [f"g{number % 6}", f"g{(number + 1) % 6}"]
        return {
            "search-min-power-80": self.cars(80, min_power_kw=SIX_AMPERES),
            "search-min-run-100": self.in_runs(100),
            "search-min-run-cost-200": self.priced(self.in_runs(200), 0.4),
            "search-solar-energy-1000": self.under_solar(self.cars(1000)),
            "search-solar-min-power-150": self.under_solar(self.cars(150, min_power_kw=SIX_AMPERES)),
            "search-garages-100": garages,
        }

    def factories(self) -> dict[str, Request]:
        known = [each for each in projects(self.shared) if len(each.tasks) > 30 and each.best_known < 150]
        for_peak, for_cost, for_makespan = self.rng.sample(known, 3)
        for_cost_kw = sum(length * kw for length, _, kw, _ in for_cost.tasks) / SLOTS
        costly = for_cost.factory_request("cost", SLOTS) | {
            "site": {"capacity_kw": round(10 + 3 * for_cost_kw)}
        }
        return {
            f"search-factory-peak-{for_peak.name}": for_peak.factory_request("peak", for_peak.best_known + 8),
            f"search-factory-cost-{for_cost.name}": self.priced(costly, 0),
            f"search-factory-makespan-{for_makespan.name}": for_makespan.makespan_request(),
        }

    def live(self) -> dict[str, Request]:
        few, many, once = (
            short_request(count, self.rng.getrandbits(32), self.shared) for count in (80, 600, 80)
        )
        for job in once["jobs"]:
            job["max_starts"] = 1
        amperes = self.cars(80, max_power_kw=11.04, min_power_kw=4.14, power_step_kw=0.69, max_starts=2)
        for job in amperes["jobs"]:
            job["energy_kwh"] = min(job["energy_kwh"], 40)
        return {
            "live-short-80": few,
            "live-short-600": many,
            "live-short-one-start-80": once,
            "live-amps-two-starts-80": amperes,
        }

    def storage(self) -> dict[str, Request]:
        home = self.priced(self.cars(1, min_power_kw=SIX_AMPERES), 0, export_price_per_kwh=[0.05] * SLOTS)
        home["site"] |= {"generation": {"kw": self.sun(8)}, "export_capacity_kw": 4}
        office = self.under_solar(self.cars(80, min_power_kw=SIX_AMPERES))
        return {
            "storage-home": home | {"storage": [_battery(12)]},
            "storage-office-solar-battery-80": office | {"storage": [_battery(120)]},
            "storage-depot-battery-200": self.blocks(200) | {"storage": [_battery(150)]},
            "storage-heat-100": self.cars(50)
            | {"heating": [self.heat_pump(number) for number in range(100)]},
        }

    def heat_pump(self, number: int) -> Request:
        ambient = (-2 + 4 * np.sin((HOURS - 9) * np.pi / 12)).round(1).tolist()
        house = {
            "kwh_per_degree": round(self.rng.uniform(4, 9), 1),
            "loss_kw_per_degree": round(self.rng.uniform(0.1, 0.25), 3),
        }
        comfort = {"initial_c": 21, "min_c": [19.5], "max_c": [23]}
        return {
            "id": f"pump-{number}",
            "max_power_kw": 4,
            "cop": [2.8],
            "ambient_c": ambient,
            **house,
            **comfort,
        }

    def phases(self) -> dict[str, Request]:
        """On the rural line, a load lowers the voltage at its end by as much as it is far out."""
        rural, poles = self.priced(self.cars(60, min_power_kw=SIX_AMPERES), 0), range(12)
        terms = [{"feeder": f"pole-{pole}", "factor": round(0.012 * (pole + 1), 3)} for pole in poles]
        rural["site"]["feeders"] = [{"id": f"pole-{pole}"} for pole in poles]
        rural["site"]["linear_limits"] = [{"id": "voltage", "terms": terms, "max": 6}]
        for number, job in enumerate(rural["jobs"]):
            job["feeders"] = [f"pole-{number % len(poles)}"]
        fused = {count: fused_request(count, self.rng.getrandbits(32), self.shared) for count in (50, 400)}
        return {"phases-fuse-50": fused[50], "phases-fuse-400": fused[400], "phases-rural-voltage-60": rural}

    def devices(self) -> dict[str, Request]:
        """Cars and buses that taper, chargers with steps and pauses, and heat pumps that are on or off."""
        seed = self.rng.getrandbits(32)
        amperes = {"min_power_kw": 4.14, "power_step_kw": 0.69}
        resting = self.priced(self.cars(60, min_power_kw=SIX_AMPERES, min_pause_minutes=45), 0.4)
        for job in resting["jobs"]:
            wish = round(job["energy_kwh"] * self.rng.uniform(0, 0.4), 2)
            job |= {"optional_kwh": wish, "optional_value_per_kwh": round(self.rng.uniform(0.1, 0.3), 2)}
        return {
            "devices-buses-taper-40": behaviour.buses(seed, "peak"),
            "devices-cars-taper-500": behaviour.cars(seed, "cost", 500),
            "devices-cars-taper-steps-50": behaviour.cars(seed, "cost", 50, **amperes),
            "devices-cars-pauses-wishes-60": resting,
            "devices-pumps-10": _pumps(seed, 10, spare=0.4),
            "devices-pumps-40": _pumps(seed, 40, spare=0.25),
        }

    def bills(self) -> dict[str, Request]:
        """Charges in steps, a schedule that was bought, many meters, and a battery for own use alone."""
        stepped = self.priced(self.cars(30, min_power_kw=SIX_AMPERES), 0)
        steps = [{"up_to_kw": 4 * step, "charge": 5 * step} for step in range(1, 13)]
        stepped["tariff"]["demand_charges"] = [
            {"steps": steps, "interval_minutes": 60, "top_days": 3, "past_day_peaks_kw": [14, 11]}
        ]
        bought = self.priced(self.cars(100, min_power_kw=SIX_AMPERES), 0)
        hourly_kw = [round(self.rng.uniform(15, 60), 1) for _ in range(24)]
        penalties = {"over_per_kwh": 0.15, "under_per_kwh": 0.1}
        bought["tariff"]["commitments"] = [
            {"start": bought["horizon"]["start"], "step_minutes": 60, "kw": hourly_kw, **penalties}
        ]
        own_use = self.under_solar(self.cars(30, min_power_kw=SIX_AMPERES))
        switches = {"charge_from_grid": False, "discharge_to_grid": False}
        return {
            "bills-steps-battery-30": stepped | {"storage": [_battery(30)]},
            "bills-commitment-100": bought | {"storage": [_battery(60)]},
            "bills-customers-30": customers_request(30, self.rng.getrandbits(32)),
            "bills-own-use-battery-30": own_use | {"storage": [_battery(40) | switches]},
        }


def _pumps(seed: int, count: int, spare: float) -> Request:
    """With a range that is wide enough for the shortest run in the lightest house."""
    request = behaviour.pumps(seed, "cost", count, spare)
    return request | {"heating": [pump | {"max_c": [22.5]} for pump in request["heating"]]}


def _battery(kwh: float) -> Request:
    rates = {"max_charge_kw": kwh / 2, "max_discharge_kw": kwh / 2}
    losses = {"charge_efficiency": 0.95, "discharge_efficiency": 0.95}
    return {"id": "battery", "capacity_kwh": kwh, "initial_kwh": kwh / 2, **rates, **losses}
