"""Runs the conversion of docs/network.md, plans on the result, and holds that against pandapower's load flow.

It needs `pandapower` and `power-grid-model-io`, which the project does not. Give it the path of `peakless`.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import pandapower

PAGE = Path(__file__).resolve().parents[1] / "docs" / "network.md"
FLOOR_PU = 0.95
AGREEMENT_PU = 0.001
CABLE = {"r_ohm_per_km": 0.641, "x_ohm_per_km": 0.083, "c_nf_per_km": 210, "max_i_ka": 0.142}
CABLE |= {"r0_ohm_per_km": 2.5, "x0_ohm_per_km": 0.33, "c0_nf_per_km": 120}


def street() -> tuple[pandapower.pandapowerNet, int]:
    """With the bus at its end."""
    net = pandapower.create_empty_network()
    upstream = pandapower.create_bus(net, 20)
    station, middle, end = (pandapower.create_bus(net, 0.4, index=index) for index in (10, 20, 30))
    pandapower.create_ext_grid(net, upstream, s_sc_max_mva=1e4, rx_max=0.1)
    pandapower.create_transformer_from_parameters(
        net, upstream, station, 0.25, 20, 0.4, 1.2, 4, 0, 0, shift_degree=150, vector_group="Dyn"
    )
    pandapower.create_line_from_parameters(net, station, middle, 0.2, **CABLE)
    pandapower.create_line_from_parameters(net, middle, end, 0.2, **CABLE)
    pandapower.create_load(net, middle, p_mw=0.01)
    return net, end


def main(program: str) -> None:
    net, end = street()
    pandapower.to_json(net, "net.json")
    converted: dict = {}
    exec(re.findall(r"```python\n(.*?)```", PAGE.read_text(), re.DOTALL)[0], converted)
    request = {
        "horizon": {"start": "2026-01-20T00:00Z", "end": "2026-01-20T02:00Z", "slot_minutes": 60},
        "objective": "cost",
        "tariff": {"price_per_kwh": [0.1, 0.3]},
        "site": {
            "feeders": [{"id": "farm", "node": int(converted["nodes"][end])}],
            "network": {"min_voltage_pu": FLOOR_PU},
        },
        "jobs": [{"id": "truck", "feeders": ["farm"], "energy_kwh": 40, "max_power_kw": 50}],
    }
    Path("request.json").write_text(json.dumps(request))
    printed = subprocess.check_output([program, "plan", "request.json", "--network", "grid.json", "--json"])
    kilowatts = json.loads(printed)["profile"]["total_kw"][0]
    pandapower.create_load(net, end, p_mw=kilowatts / 1000)
    pandapower.runpp(net, numba=False)
    voltage = net.res_bus.vm_pu[end]
    print(f"The truck gets {kilowatts:.2f} kW, at which pandapower finds {voltage:.4f} pu.")
    if abs(voltage - FLOOR_PU) > AGREEMENT_PU:
        sys.exit(f"That is not the floor of {FLOOR_PU} pu.")


if __name__ == "__main__":
    command = str(Path(sys.argv[1]).resolve())
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        main(command)
