"""The setpoints that a site gives, and its account of them."""

import pytest

from tests.support.networks import street
from tests.support.sites import (
    at,
    battery,
    car,
    codes,
    meter,
    powers,
    reading,
    request_of,
    site_of,
    tariff,
)


def drive(site, cars, minutes, base_kw=0, takes=None):
    """Reads each of the minutes, with cars that draw their setpoints up to `takes`. Gives all setpoints."""
    drawn, replies = {}, []
    for minute in minutes:
        jobs = [job | {"current_kw": drawn.get(job["id"], 0)} for job in cars]
        replies.append(powers(site.read(reading(minute, base_kw + sum(drawn.values()), jobs=jobs))))
        drawn = {name: min(kw, (takes or {}).get(name, kw)) for name, kw in replies[-1].items()}
    return replies


def test_with_no_plan_the_plain_rule_keeps_the_limit():
    site = site_of(site={"capacity_kw": 20})
    jobs = [car("a", deadline=120), car("b", deadline=120)]
    reply = site.read(reading(2, 5, jobs=jobs), plan=False)
    assert (reply.plan_id, codes(reply)) == (None, ["no_plan"])
    assert 11 <= sum(powers(reply).values()) <= 15


def test_with_no_plan_nothing_is_added_to_a_network():
    site = site_of(site=street(1, ohms=3), look_ahead_hours=2)
    jobs = [car(deadline=60, feeders=["home-1"])]
    assert powers(site.read(reading(0, jobs=jobs), plan=False)) == {"van": 0}
    assert 0 < powers(site.read(reading(15, jobs=jobs)))["van"] < 11


def test_a_car_that_comes_inside_a_slot_gets_power_before_the_next_plan():
    site = site_of(site={"capacity_kw": 20})
    planned = site.read(reading(0))
    reply = site.read(reading(2, jobs=[car(kwh=11, deadline=60)]), plan=False)
    assert (reply.plan_id, powers(reply)) == (planned.plan_id, {"van": 11})


def test_a_lower_limit_holds_from_the_next_reading():
    site = site_of(site={"capacity_kw": 20})
    jobs = [car(kwh=11, deadline=60, current_kw=0)]
    site.read(reading(0, jobs=jobs))
    site.put({"site": {"capacity_kw": 6}})
    assert 0 < powers(site.read(reading(1, jobs=jobs), plan=False))["van"] <= 6


def test_a_store_holds_the_limit_against_the_meter():
    site = site_of(site={"capacity_kw": 20}, storage=[battery()])
    level = [{"id": "battery", "level_kwh": 10, "current_kw": 0}]
    site.read(reading(0, 10, storage=level))
    assert powers(site.read(reading(1, 26, storage=level)))["battery"] <= -6


def test_a_car_that_takes_less_frees_the_rest():
    site = site_of(site={"capacity_kw": 12})
    cars = [car("slow", 40, 240), car("fast", 40, 240)]
    last = drive(site, cars, range(8), takes={"slow": 2})[-1]
    assert min(last["slow"], 2) + last["fast"] == pytest.approx(12, abs=0.01)


def test_past_its_need_a_car_gets_what_is_left_under_the_billed_peak():
    site = site_of(site={"capacity_kw": 30, "peak_so_far_kw": 15})
    reply = site.read(reading(0, jobs=[car("full", 5, delivered_kwh=5), car("due", 11, 60)]))
    assert powers(reply) == {"full": 4, "due": 11}


def test_a_profile_runs_its_course_through_new_plans():
    wash = {"id": "wash", "profile_kw": [3, 1, 2], "deadline": at(45)}
    offered = [each["wash"] for each in drive(site_of(), [wash], range(0, 60, 5))]
    assert offered == [3] * 3 + [1] * 3 + [2] * 3 + [0] * 3


def test_runs_and_starts_are_carried_from_plan_to_plan():
    site = site_of()
    for minute, kw in ((0, 0), (15, 5), (30, 5)):
        site.read(
            reading(minute, kw, jobs=[car(current_kw=kw, max_starts=3, min_run_minutes=60)]), plan=False
        )
    [job] = request_of(site)["jobs"]
    assert (job["running_minutes"], job["max_starts"], job["energy_kwh"]) == (30, 2, 17.5)


def test_the_history_says_why_a_car_waited():
    site = site_of(objective="cost", tariff=tariff(9, 1, 9))
    drive(site, [car(kwh=11, deadline=180)], range(0, 135, 15))
    meter(site, 120, [0])
    [stay] = site.history(job_id="van").jobs
    assert (stay.left.isoformat(), stay.asked_kwh, stay.delivered_kwh) == (at(135), 11, 11)
    waits = [(wait.start.isoformat(), wait.end.isoformat(), wait.reason) for wait in stay.waits]
    assert waits == [(at(0), at(60), "price")]
    assert [slot.planned_kw for slot in site.history(at(45), at(75)).slots] == [0, 11]
    assert site.history(job_id="taxi").jobs == site.history(start=at(135)).jobs == []


def test_a_car_that_has_left_is_remembered_as_stated_and_as_it_was():
    site = site_of()
    site.read(reading(0), plan=False)
    site.read(reading(15, jobs=[car(kwh=30, current_kw=0)]), plan=False)
    site.read(reading(45, 8, jobs=[car(kwh=30, current_kw=8)]), plan=False)
    site.read(reading(60), plan=False)
    [past] = request_of(site)["past_jobs"]
    assert (past["earliest_start"], past["deadline"], past["energy_kwh"]) == (at(15), at(60), 4)
    assert (past["stated_deadline"], past["stated_energy_kwh"]) == (at(600), 30)


@pytest.mark.parametrize(("taken_kwh", "wish_kwh"), [(20, None), (8, 12)])
def test_what_drivers_seldom_take_is_only_a_wish(taken_kwh, wish_kwh):
    past = {"id": "car", "energy_kwh": taken_kwh, "stated_energy_kwh": 20, "max_power_kw": 11}
    stays = [{"earliest_start": at(-1440 * day), "deadline": at(300 - 1440 * day)} for day in range(1, 25)]
    site = site_of(past_jobs=[past | stay for stay in stays])
    site.read(reading(0, jobs=[car(kwh=20)]), plan=False)
    assert request_of(site)["jobs"][0].get("optional_kwh") == wish_kwh
    site.read(reading(60, 10, jobs=[car(kwh=20, current_kw=10)]), plan=False)
    assert "optional_kwh" not in request_of(site)["jobs"][0]


def site_whose_drivers_leave_early(stated_hours, **rest):
    """They stay for one hour."""
    past = {"id": "car", "energy_kwh": 1, "max_power_kw": 11}
    stays = [
        {"earliest_start": at(t), "deadline": at(t + 60), "stated_deadline": at(t + 60 * stated_hours)}
        for t in range(-1440, -25 * 1440, -1440)
    ]
    priced = {"objective": "cost", "tariff": tariff(9, 8, 7, 6, 1, 2, 3, 4), "site": {"capacity_kw": 11}}
    return site_of(past_jobs=[past | stay for stay in stays], **priced | rest)


def test_cars_that_may_leave_get_a_first_turn_and_then_go_by_the_least_time_to_spare():
    cars = [car("late", 10, 480), car("soon", 11, 420), car("long", 33, 480)]
    replies = drive(site_whose_drivers_leave_early(16), cars, [0, 5, 15, 30, 45, 50, 60])
    served = [max(reply, key=reply.get) for reply in replies]
    assert served == ["long", "long", "soon", "late", "long", "long", "long"]
    assert [sum(reply.values()) for reply in replies] == pytest.approx([11] * 7, abs=0.01)


@pytest.mark.parametrize(("stated_hours", "first_hour"), [(1, 4), (2, 3), (4, 1)])
def test_a_car_waits_for_a_cheaper_hour_only_while_its_driver_is_sure_to_stay(stated_hours, first_hour):
    replies = drive(
        site_whose_drivers_leave_early(stated_hours), [car(kwh=11, deadline=480)], range(0, 255, 15)
    )
    assert [reply["van"] > 0 for reply in replies].index(True) == 4 * first_hour


@pytest.mark.parametrize(("stated_hours", "cars", "fed_kw"), [(16, 2, 2), (16, 1, 0), (1, 2, 0)])
def test_a_store_lends_only_to_cars_that_may_leave_and_find_no_room(stated_hours, cars, fed_kw):
    store = battery(initial_kwh=16, final_kwh=16, wear_per_kwh=1)
    site = site_whose_drivers_leave_early(stated_hours, tariff=tariff(*[1] * 24), storage=[store])
    # With a wish a car gets no target, so the plan leaves the store at rest.
    jobs = [car(f"car-{number}", 11, 480, optional_kwh=1) for number in range(cars)]
    given = powers(site.read(reading(0, jobs=jobs, storage=[{"id": "battery", "level_kwh": 16}])))
    assert given["battery"] == pytest.approx(-fed_kw, abs=0.01)
    assert sum(given.values()) == pytest.approx(11, abs=0.01)
