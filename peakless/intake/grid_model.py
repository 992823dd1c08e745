"""Reads a data set of power-grid-model, and refuses one on which no load flow can be trusted."""

import json
from typing import Any

import numpy as np
from power_grid_model import CalculationType, DatasetType, power_grid_meta_data
from power_grid_model.errors import PowerGridError
from power_grid_model.utils import json_deserialize
from power_grid_model.validation import validate_input_data

from peakless.intake.findings import Findings, printable, suggestion
from peakless.model.load_flow import LINES, TRANSFORMERS, LoadFlow
from peakless.model.reduction import Dataset
from peakless.schema import Feeder, limits

PATH = "site.network.model"
CODE = "invalid_network"
IDS_SHOWN = 5
NUMBERS_A_COMPONENT = 500  # about what power-grid-model holds


def read_model(
    model: dict[str, Any], feeders: list[Feeder], hung: dict[int, int], slots: int, findings: Findings
) -> LoadFlow:
    """`hung` gives the id of a node by the position of each feeder that has one."""
    _check_form(model, findings)
    _check_size(model["data"], len(hung), slots, findings)
    dataset = _deserialize(model, findings)
    _validate(dataset, findings)
    known = set(dataset["node"]["id"].tolist())
    for index, bus in hung.items():
        if bus not in known:
            message = f"Feeder {feeders[index].id!r} hangs at node {bus}, which the network's model lacks."
            findings.error(f"site.feeders[{index}].node", "unknown_node", message)
    findings.raise_errors()

    try:
        flow = LoadFlow(dataset, np.array(list(hung.values())))
        dead = flow.dead_buses().tolist()
    except PowerGridError as error:
        findings.fatal(PATH, CODE, f"No three-phase load flow can be run on this model: {_words(error)}")
    if dead:
        message = (
            f"The model has an island: no source reaches {_named('node', dead)}. "
            "Close a switch, or leave the island out."
        )
        findings.fatal(f"{PATH}.data.node", CODE, message)
    return flow


def _check_form(model: dict[str, Any], findings: Findings) -> None:
    data = model.get("data")
    is_data_set = isinstance(data, dict) and all(isinstance(listed, list) for listed in data.values())
    if model.get("type") != "input" or not is_data_set:
        message = (
            'model must be one input data set of power-grid-model: {"version": "1.0", "type": "input", '
            '"is_batch": false, "attributes": {}, "data": {"node": [...], ...}}.'
        )
        findings.fatal(PATH, CODE, message)
    kinds = {str(kind.value): meta for kind, meta in power_grid_meta_data[DatasetType.input].items()}
    for kind, listed in model["data"].items():
        path = f"{PATH}.data.{printable(kind)}"
        if kind not in kinds:
            message = f"power-grid-model has no component {printable(kind)!r}.{suggestion(kind, kinds)}"
            findings.fatal(path, CODE, message)
        # Its reader skips a name that it does not know, so a misspelt rating would limit nothing.
        known = set(kinds[kind].dtype.names or ())
        for row, component in enumerate(listed):
            for name in component.keys() - known if isinstance(component, dict) else ():
                if hint := suggestion(name, known):
                    message = f"A {kind} has no attribute {printable(name)!r}, so it is ignored.{hint}"
                    findings.warn("unknown_attribute", f"{path}[{row}]: {message}")
                    known.add(name)


def _check_size(data: dict[str, list[Any]], connections: int, slots: int, findings: Findings) -> None:
    buses = len(data.get("node", ()))
    components = sum(map(len, data.values()))
    joints = sum(len(data.get(kind, ())) * (len(ends) - 1) for kind, ends in (LINES | TRANSFORMERS).items())
    findings.limit(f"{PATH}.data.node", buses, limits.MAX_BUSES, "nodes in a network")
    findings.limit(PATH, components, limits.MAX_COMPONENTS, "components in a network")
    findings.limit(PATH, joints - buses, limits.MAX_MESHES, "more branches than nodes")
    what = "nodes of the network and feeders on it, times slots (take longer slots)"
    findings.limit(PATH, (buses + connections) * slots, limits.MAX_BUS_SLOTS, what)
    findings.will_hold(NUMBERS_A_COMPONENT * components)


def _deserialize(model: dict[str, Any], findings: Findings) -> Dataset:
    try:
        dataset: Dataset = json_deserialize(json.dumps(model))
    except PowerGridError as error:
        findings.fatal(PATH, CODE, f"power-grid-model cannot read this model: {_words(error)}")
    return {str(kind.value): listed for kind, listed in dataset.items() if len(listed)}


def _validate(dataset: Dataset, findings: Findings) -> None:
    if "node" not in dataset:
        findings.fatal(f"{PATH}.data.node", CODE, "The model has no node.")
    for fault in validate_input_data(dataset, CalculationType.power_flow, symmetric=False) or ():
        ids = [each[1] if isinstance(each, tuple) else each for each in fault.ids or ()]
        kind = fault.component_str
        path = f"{PATH}.data" if "/" in kind else f"{PATH}.data.{kind}"
        findings.error(path, CODE, f"{str(fault).rstrip('.')}: {_named(kind, list(dict.fromkeys(ids)))}.")
    findings.raise_errors()
    if "source" not in dataset or not dataset["source"]["status"].any():
        message = "The model has no source that is switched on. Add one where the upstream grid feeds in."
        findings.fatal(f"{PATH}.data.source", CODE, message)
    if "transformer_tap_regulator" in dataset:
        message = "Each transformer stays at its tap_pos: the network's tap regulators are not simulated."
        findings.warn("fixed_taps", message)


def _named(kind: str, ids: list[int]) -> str:
    more = f" and {len(ids) - IDS_SHOWN:,} more" if len(ids) > IDS_SHOWN else ""
    return f"{kind} {', '.join(map(str, ids[:IDS_SHOWN]))}{more}"


def _words(error: PowerGridError) -> str:
    """Without the library's advice to call its validation, which has been done."""
    return printable(" ".join(str(error).partition("Try validate_input_data")[0].split()), 400)
