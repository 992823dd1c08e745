import gzip
import json

import httpx
import pytest

from tests.support.service import problem_of_reply
from tests.support.sheets import JOBS, read, workbook

ZONE = {"timezone": "Europe/Berlin"}


def test_sheets_become_a_request_that_the_service_plans(service):
    files = {
        "jobs": ("jobs.csv", JOBS.replace("Id", "Load")),
        "prices": ("p.csv", "time,price per kWh\n00:00,0.2"),
    }
    fields = ZONE | {"objective": "cost", "column": ["id=Load"], "capacity_kw": "", "time_limit": "20"}
    reply = service.client.post("/v1/sheets", files=files, data=fields)
    assert reply.status_code == 200, reply.text
    assert reply.json()["request"]["jobs"] == read(JOBS).request["jobs"]
    jobs, prices = reply.json()["files"]
    assert (jobs["name"], jobs["total_kwh"], jobs["layout"]["columns"]["Load"]["field"]) == (
        "jobs.csv",
        1342,
        "id",
    )
    assert (prices["role"], prices["unit"], set(prices["curve"])) == ("prices", "per kWh", {0.2})
    assert service.solve(reply.json()["request"])["summary"]["value"] == pytest.approx(0.2 * (91.5 + 1250.5))


def test_a_bad_cell_of_a_workbook_is_a_422_with_its_place(service):
    book = workbook(Jobs=[line.split(",") for line in JOBS.replace("150", "fast").splitlines()])
    reply = service.client.post("/v1/sheets", files={"jobs": ("night.xlsx", book)}, data=ZONE)
    assert reply.status_code == 422
    assert reply.json()["errors"][0]["path"] == "night.xlsx, row 3, column Max power (kW)"


@pytest.mark.parametrize(
    ("files", "fields", "path", "remedy"),
    [
        ({"jobs": ("a.csv", JOBS)}, {"time_zone": "UTC"}, "time_zone", "timezone"),
        ({"jobs": ("a.csv", JOBS)}, {"slot_minutes": "soon"}, "slot_minutes", "integer"),
        ({"jobs": ("a.csv", JOBS)}, {"layout": "{"}, "layout", "EOF"),
        ({"jobs": ("a.csv", JOBS)}, ZONE | {"capacity_kw": "-1"}, "capacity_kw", "0"),
        ({"prices": ("a.csv", JOBS)}, {}, "jobs", "Send"),
    ],
)
def test_a_bad_form_is_a_422(service, files, fields, path, remedy):
    (error,) = service.client.post("/v1/sheets", files=files, data=fields).json()["errors"]
    assert error["path"] == path
    assert remedy in error["message"]


def test_a_choice_is_sent_back_as_form_fields(service):
    files = {"jobs": ("jobs.csv", JOBS), "prices": ("p.csv", "time,Tariff\n00:00,23.5")}
    question = service.client.post("/v1/sheets", files=files, data=ZONE).json()["errors"][0]["question"]
    (cents,) = (choice for choice in question["choices"] if "pence" in choice["label"])
    reply = service.client.post("/v1/sheets", files=files, data=ZONE | cents["options"]).json()
    assert "--" not in question["text"]
    assert reply["request"]["tariff"]["price_per_kwh"][0] == 0.235


def test_a_preview_asks_and_its_layout_reads_the_next_file(service):
    def meter(day):
        return "meter.csv", f"Start,Consumption,Cost\n{day} 16:00,2,9\n{day} 16:30,3,9"

    def preview(**fields):
        return service.client.post(
            "/v1/sheets/preview", files={"file": meter("2025-12-13")}, data=ZONE | fields
        )

    asked = preview().json()
    assert (asked["role"], asked["columns"], asked["curve"]) == (
        "base_load",
        ["Start", "Consumption", "Cost"],
        [],
    )
    (in_kwh,) = (choice for choice in asked["errors"][0]["question"]["choices"] if choice["label"] == "kWh")
    seen = preview(**in_kwh["options"]).json()
    assert (seen["start"], seen["end"]) == ("2025-12-13T16:00:00+01:00", "2025-12-13T17:00:00+01:00")
    assert (seen["total_kwh"], seen["curve"][0], seen["curve"][-1], seen["errors"]) == (5, 4, 6, [])
    assert preview(role="boss").json()["errors"][0]["path"] == "role"

    fields = ZONE | {
        "layout": json.dumps({"base_load": seen["layout"]}),
        "end": "2026-01-13 17:00",
        "best_effort": "true",
    }
    files = {"jobs": ("jobs.csv", JOBS), "base_load": meter("2026-01-13")}
    reply = service.client.post("/v1/sheets", files=files, data=fields).json()
    assert reply["request"]["site"]["base_load"]["kw"] == [4, 4, 6, 6]


def test_a_small_gzip_that_unpacks_to_much_is_read(service):
    padded = JOBS + (" " * 1000 + "\n") * 3000
    form = httpx.Request("POST", service.url, files={"jobs": ("jobs.csv", padded)}, data=ZONE)
    headers = {"Content-Type": form.headers["Content-Type"], "Content-Encoding": "gzip"}
    reply = service.client.post("/v1/sheets", content=gzip.compress(form.read()), headers=headers)
    assert reply.json()["request"]["jobs"] == read(JOBS).request["jobs"]


def test_a_body_that_is_no_form_is_refused(service):
    problem_of_reply(service.client.post("/v1/sheets", json={}), 415, "unsupported_media_type")
    headers = {"Content-Type": "multipart/form-data; boundary=x"}
    problem_of_reply(service.client.post("/v1/sheets", content=JOBS, headers=headers), 400, "bad_form")
