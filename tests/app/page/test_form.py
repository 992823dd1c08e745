"""The form, its files and its questions."""

import re

from playwright.sync_api import expect

from peakless.app.sheets.options import SheetOptions
from tests.support.page import HOSTILE, SHEET, drop, open_with_held_calls, plan_and_read_request, upload

JOBS = "id,energy_kwh,max_power_kw,arrival,departure\nvan,12,11,2026-04-03 18:00,2026-04-03 20:00"


def series(header, *values):
    return "\n".join(
        [f"time,{header}", *(f"2026-04-03 {18 + n}:00,{value}" for n, value in enumerate(values))]
    )


def roles(page):
    return page.locator("#files li > select").evaluate_all("selects => selects.map(select => select.value)")


def test_a_question_is_settled_in_one_press_and_a_sheets_text_stays_text(page, service):
    name, window = HOSTILE.replace('"', "'"), "03/04/2026 18:00;03/04/2026 22:00"
    sheet = f"id;power_kw;duration_minutes;start;end;feeder;{name}\n"
    sheet += f"{name};5;120;{window};{name};x\nb;3;120;{window}"
    page.goto(service.url)
    drop(page, {f"{name}.csv": sheet})
    page.click("#plan")
    expect(page.locator("#problem")).to_contain_text(f"{name}.csv, row 2, column start")
    assert "--" not in page.locator("#problem").inner_text()
    page.locator("#problem").get_by_role("button", name=re.compile("day first", re.I)).click()
    expect(page.locator("#headline")).to_have_text(re.compile(r"from 8\skW to 5\skW, 38% less"))
    expect(page.locator("#about")).to_have_text("2 jobs, 3 Apr 18:00 to 22:00, America/New_York")
    notes = page.locator("#notes li").all_inner_texts()
    assert name in notes[0] and len(set(notes)) == len(notes)
    expect(page.locator("#feeder-list")).to_contain_text(name)
    page.fill("#find", "kiln")
    expect(page.locator("#job-detail")).to_contain_text(name)
    assert page.locator("main img, main b, form b, nav b").count() == 0

    # The answer was about that file, and must not settle the next in silence.
    drop(page, {"next.csv": sheet})
    assert roles(page) == ["jobs", ""]
    page.get_by_role("button", name="Use in place of").click()
    expect(page.locator("#answers li")).to_have_count(0)
    page.click("#plan")
    expect(page.locator("#problem")).to_contain_text("next.csv, row 2")
    expect(page.locator("#result")).to_be_hidden()
    page.get_by_role("button", name="Remove next.csv").click()
    expect(page.locator("#problem")).to_be_hidden()
    expect(page.get_by_role("radio", name="Depot")).to_be_checked()


def test_dropped_files_find_their_roles_and_outlast_a_reload_and_an_example(page, service):
    page.goto(service.url)
    drop(page, {"a.csv": series("load_kw", 2, 3), "b.csv": JOBS, "c.csv": series("kw", 1, 0)})
    drop(page, {"d.csv": series("price_per_kwh", 0.3, 0.1)})
    assert roles(page) == ["base_load", "jobs", "", "prices"]
    page.click("#plan")
    expect(page.locator("#problem")).to_contain_text("what c.csv is")
    page.get_by_label("Role of c.csv").select_option("solar")
    page.get_by_label("Limit (kW)").fill("250,5")
    page.get_by_label("If not everything fits").select_option("best_effort")
    page.click("#battery summary")
    page.get_by_label("Size (kWh)").fill("10")
    page.get_by_label("Power (kW)").fill("5")

    page.get_by_text("Factory", exact=True).first.click()
    expect(page.locator("#files")).to_contain_text("b.csv (not in use)")
    page.get_by_text("My files").click()
    page.reload()
    expect(page.locator("#files li")).to_have_count(4)
    request = plan_and_read_request(page, service)
    site = request["site"]
    assert (request["name"], request["jobs"][0]["id"], request["best_effort"]) == ("b", "van", True)
    assert (site["capacity_kw"], site["base_load"]["kw"][0], site["generation"]["kw"][0]) == (250.5, 2, 1)
    assert (request["tariff"]["price_per_kwh"][0], request["storage"][0]["capacity_kwh"]) == (0.3, 10)


def test_a_file_shows_what_was_read_and_its_layout_can_be_changed_and_saved(page, service, tmp_path):
    page.goto(service.url)
    meter = "Start,Duration,Consumption (kWh),Generation (kWh)\n"
    meter += "2026-04-03 18:00,60,20,3\n2026-04-03 19:00,60,18,4"
    drop(page, {"a.csv": JOBS, "b.csv": meter})
    assert roles(page) == ["jobs", "base_load"]
    reading = page.locator("#files .reading").last
    expect(reading).to_contain_text("2026-04-03 18:00 to 2026-04-03 20:00 31.0 kWh")
    expect(reading.locator("figure")).to_have_text("14 to 17 kW")
    reading.get_by_text("Columns and units").click()
    page.get_by_label("Meaning of Generation (kWh)").select_option("ignore")
    expect(reading).to_contain_text("38.0 kWh")
    page.get_by_label("Unit of Consumption (kWh)").select_option("wh")
    expect(reading).to_contain_text("Consumption (kWh) as Wh")
    with page.expect_download() as download:
        page.click("#save-layout")
    saved = download.value.path().read_text()

    page.get_by_role("button", name="Remove b.csv").click()
    drop(page, {"layout.json": saved, "may.csv": meter.replace(",20,", ",500,")})
    assert plan_and_read_request(page, service)["site"]["base_load"]["kw"][0] == 0.5


def test_an_answer_stays_with_its_file_and_outlasts_its_mending(page, service):
    page.goto(service.url)
    prices = "time;price (EUR/MWh)\n2026-04-03 18:00;1.250\n2026-04-03 19:00;900"
    drop(page, {"a.csv": JOBS, "load.csv": series("load_kw", 12.125, 3), "prices.csv": prices})
    page.locator("#files").get_by_role("button", name="The comma").click()
    drop(page, {"prices.csv": prices.replace("900", "800")})
    expect(page.locator("#files")).to_contain_text("1.025 EUR per kWh")
    request = plan_and_read_request(page, service)
    assert (request["site"]["base_load"]["kw"][0], request["tariff"]["price_per_kwh"][::4]) == (
        12.125,
        [1.25, 0.8],
    )


def test_roles_change_when_a_choice_is_settled_and_a_swap_shows_in_the_list(page, service):
    page.goto(service.url)
    drop(page, {"a.csv": JOBS, "b.csv": series("load_kw", 2, 3), "c.csv": series("price_per_kwh", 0.3, 0.1)})
    role = page.get_by_label("Role of b.csv")
    role.focus()
    for key in ("ArrowDown", "ArrowDown", "Enter"):  # past Prices, to Solar
        page.keyboard.press(key)
    assert roles(page) == ["jobs", "solar", "prices"]
    page.get_by_label("Role of c.csv").select_option("base_load")
    role.select_option("prices")
    page.click("#plan")
    page.locator("#problem").get_by_role("button", name="Swap").click()
    expect(page.locator("#downloads")).to_be_visible()
    assert roles(page) == ["jobs", "base_load", "prices"]


def test_what_was_typed_does_not_break_an_example(page, service):
    page.goto(service.url)
    page.get_by_text("Home", exact=True).first.click()
    page.get_by_label("Objective").select_option("cost")
    page.get_by_label("Search time (s)").fill("0,2 s")
    page.get_by_label("Limit (kW)").fill("1.250")
    page.click("#battery summary")
    page.get_by_label("Size (kWh)").fill("10 kWh")
    page.get_by_label("Power (kW)").fill("5")
    page.click("#plan")
    with page.expect_request("**/v1/plans") as sent:
        page.locator("#problem").get_by_role("button", name="1250").click()
    request = sent.value.post_data_json
    assert (request["site"]["capacity_kw"], len({store["id"] for store in request["storage"]})) == (1250, 2)
    page.get_by_text("Factory", exact=True).first.click()
    expect(page.get_by_label("Objective")).to_have_value("peak")


def test_an_invalid_option_is_unfolded_and_its_message_goes_with_the_edit(page, service):
    page.goto(service.url)
    page.set_input_files("#jobs-file", SHEET)
    page.click("#more summary")
    page.get_by_label("Slot (minutes)").fill("0")
    page.click("#more summary")
    page.click("#plan")
    expect(page.locator("#problem")).to_contain_text("Slot (minutes)")
    expect(page.get_by_label("Slot (minutes)")).to_have_attribute("aria-invalid", "true")
    page.get_by_label("Slot (minutes)").fill("30")
    expect(page.locator("#problem")).to_be_hidden()
    names = page.locator("#request [name]").evaluate_all("fields => fields.map(field => field.name)")
    assert set(names) - set(SheetOptions.model_fields) == {"example", "shortage"}


def test_the_form_can_switch_off_what_a_request_asks_for(page, service):
    request = {"horizon": {"start": "2026-04-03T18:00Z", "end": "2026-04-03T19:00Z"}, "jobs": []}
    page.goto(service.url)
    page.set_input_files("#jobs-file", upload("a.json", request | {"best_effort": True}))
    expect(page.get_by_label("If not everything fits")).to_have_value("best_effort")
    page.get_by_label("If not everything fits").select_option("skip_unschedulable")
    sent = plan_and_read_request(page, service)
    assert (sent.get("best_effort", False), sent["skip_unschedulable"]) == (False, True)


def test_an_example_that_loads_late_leaves_a_chosen_sheet_alone(page, service):
    (release_example,) = open_with_held_calls(page, service.url, "**/examples/depot.json")
    page.set_input_files("#jobs-file", SHEET)
    expect(page.locator("#files")).to_contain_text("a.csv")
    release_example()
    expect(page.get_by_label("Limit (kW)")).to_have_attribute("placeholder", "None")
    page.click("#plan")
    expect(page.locator("#about")).to_contain_text("America/New_York")


def test_an_example_that_loads_late_leaves_a_chosen_objective_and_zone_alone(page, service):
    (release_example,) = open_with_held_calls(page, service.url, "**/examples/depot.json")
    page.get_by_label("Objective").select_option("makespan")
    page.click("#more summary")
    page.get_by_label("Time zone").fill("Europe/Rome")
    release_example()
    expect(page.get_by_label("Limit (kW)")).to_have_attribute("placeholder", re.compile(r"\d"))
    assert page.get_by_label("Objective").input_value() == "makespan"
    assert page.get_by_label("Time zone").input_value() == "Europe/Rome"


def test_a_sheet_keeps_the_objective_that_was_chosen_before_it(page, service):
    page.goto(service.url)
    page.get_by_label("Objective").select_option("makespan")
    page.set_input_files("#jobs-file", SHEET)
    page.click("#plan")
    expect(page.locator("#headline")).to_contain_text("The last job ends after 1 h")
