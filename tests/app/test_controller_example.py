"""examples/controller.py, against a real service."""

import runpy
import sys
from pathlib import Path


def test_it_keeps_the_limit_and_charges_each_car_or_says_why_not(service, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["controller.py", service.url])
    example = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "controller.py"))
    history = example["service"].get("/v1/sites/office/history").json()
    example["service"].close()
    assert max(slot["grid_kw"] for slot in history["slots"]) <= 90
    assert len(history["jobs"]) >= 6
    assert all(job["delivered_kwh"] > 0 or job["waits"] for job in history["jobs"])
    assert sum(job["delivered_kwh"] for job in history["jobs"]) > 10
