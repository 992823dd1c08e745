"""The benchmark's rivals must solve the same problem as we do, or the comparison says nothing."""

import highspy
import pytest

from benchmarks.rivals import cp_sat, highs, site_mip
from benchmarks.rivals.common import Attempt
from benchmarks.rivals.results import Contest, Results
from peakless.intake import read_request
from tests.support.enumeration import optimum
from tests.support.requests import block, energy, profile, request_of

JOBS = [block(3, 2), block(2, 3, (1, 6)), profile([1, 4], (0, 5)), block(2, 1, (2, 4))]
BASE = {"base_load": {"kw": [1, 0, 2, 1, 0, 0.5]}}
TARIFF = {"price_per_kwh": [0.3, 0.1, -0.2, 0.4, 0.2, 0.1], "demand_charge_per_kw": 0.25, "billed_peak_kw": 3}
REQUESTS = [
    (request_of(JOBS, 6, "peak", BASE), 1000),
    (request_of(JOBS, 6, "cost", BASE, TARIFF), 1),
    (request_of(JOBS, 6, "throughput", BASE | {"capacity_kw": 4, "max_concurrent": 1}), 1),
    (request_of(JOBS, 6, "makespan", BASE | {"capacity_kw": 7}), 1 / 60),
    (request_of([energy(0.005, 0.003), energy(0.002, 0.002, (1, 3))], 3), 1000),
]


@pytest.fixture(autouse=True)
def own_highs_threads():
    """HiGHS keeps one pool of threads a process, and refuses a solve that asks for another number."""
    highspy.Highs.resetGlobalScheduler(True)
    yield
    highspy.Highs.resetGlobalScheduler(True)


class Notes(dict):
    def tell(self, news, amount=0):
        self[news] = amount


@pytest.mark.parametrize("rival", [cp_sat.solve, highs.solve])
@pytest.mark.parametrize(("request_", "units"), REQUESTS)
def test_a_rival_reaches_the_optimum(rival, request_, units):
    notes = Notes()
    rival(read_request(request_)[0], 120, True, notes)
    assert notes["value"] == pytest.approx(optimum(request_) * units)


BATTERY = {"id": "battery", "capacity_kwh": 4, "initial_kwh": 0, "max_charge_kw": 2, "max_discharge_kw": 2}
SITES = [
    (request_of([energy(1, 3, min_power_kw=2)], 2), 2000),
    (request_of([block(4, 1, (1, 2))], 2) | {"storage": [BATTERY]}, 2000),
    (request_of([energy(9, 9)], 2, site={"capacity_kw": 3}) | {"best_effort": True}, 6000),
]


@pytest.mark.parametrize("warm", [False, True])
@pytest.mark.parametrize(("request_", "value"), SITES)
def test_the_model_of_real_sites_reaches_the_optimum(request_, value, warm):
    notes = Notes()
    site_mip.solve(read_request(request_)[0], 120, warm, notes)
    assert notes["value"] == pytest.approx(value, abs=3)


@pytest.mark.parametrize(("request_", "value"), SITES)
def test_a_warm_rival_has_a_schedule_with_no_time_at_all(request_, value):
    notes = Notes()
    site_mip.solve(read_request(request_)[0], 0, True, notes)
    assert "value" in notes


def test_having_no_schedule_is_a_loss_and_a_rival_without_one_loses():
    none, some = Attempt(), Attempt([[1, 5]])
    assert Contest(1, [none], {"HiGHS": some}).lead() < 0 < Contest(1, [some], {"HiGHS": none}).lead()


def test_the_median_is_set_against_the_best_run_of_either_rival(tmp_path):
    ours = [Attempt([[1, value]]) for value in (99, 103, 101)]
    rivals = {"CP-SAT": Attempt([[9, 110]]), "HiGHS": Attempt(), "HiGHS cold": Attempt([[9, 100]], bound=90)}
    Results("a machine", 1, 30, {"one": Contest(1, ours, rivals)}).save(tmp_path / "results.json")
    contest = Results.load(tmp_path / "results.json").contests["one"]
    assert contest.lead() == pytest.approx(-0.01)
    assert contest.gap(100) == pytest.approx(0.1)
