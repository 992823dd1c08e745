"""A whole control loop, on a made-up morning that passes at once: python examples/controller.py [URL]"""

import sys

import httpx

from peakless.site.example import MONDAY, Office

office = Office(MONDAY.replace(hour=7), days=1 / 6)  # a real controller has meters and switches instead
service = httpx.Client(base_url=sys.argv[1] if len(sys.argv) > 1 else "http://127.0.0.1:8000", timeout=40)
service.delete("/v1/sites/office")  # only so that the same morning can be run again
service.put("/v1/sites/office", json=office.description()).raise_for_status()
while not office.is_over:
    reading = office.reading()
    reply = service.post("/v1/sites/office/readings?wait=30", json=reading).raise_for_status().json()
    power_kw = {setpoint["id"]: setpoint["power_kw"] for setpoint in reply["setpoints"]}
    office.follow(power_kw)
    print(reading["at"][11:16], f"grid {reading['grid_kw']:5.1f} kW", power_kw)
print(f"Peak {service.get('/v1/sites/office').json()['peak_so_far_kw']:.1f} kW")
