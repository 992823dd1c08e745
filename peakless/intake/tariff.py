"""Compiles the tariffs of the site and its feeders into the table of meters."""

from typing import NamedTuple

import numpy as np

from peakless import schema
from peakless.intake.charges import ChargeReader
from peakless.intake.clock import Clock
from peakless.intake.commitments import read_commitments
from peakless.intake.findings import Findings
from peakless.intake.openadr import Orders
from peakless.intake.series import SeriesReader
from peakless.model.arrays import NONE, SITE, Floats, Ints
from peakless.model.meters import SITE_METER, Meters
from peakless.model.network import Network
from peakless.model.tariff import Commitment, DemandCharge
from peakless.schema import limits


class _Metered(NamedTuple):
    node: int
    path: str
    tariff: schema.Tariff | None


def read_meters(
    request: schema.PlanRequest,
    network: Network,
    orders: dict[str | None, Orders],
    clock: Clock,
    series: SeriesReader,
    findings: Findings,
) -> Meters:
    metered = _metered_nodes(request, network)
    _check_currencies(metered, orders[None], findings)
    _check_size(metered, clock.slots, findings)
    import_price, export_price = np.zeros((2, len(metered), clock.slots))
    charges: list[DemandCharge] = []
    commitments: list[Commitment] = []
    charge_reader = ChargeReader(clock, findings)
    for meter, (_, path, tariff) in enumerate(metered):
        if tariff is not None:
            import_price[meter] = _read_prices(tariff, "price_per_kwh", path, clock, series)
            export_price[meter] = _read_prices(tariff, "export_price_per_kwh", path, clock, series)
            charges += charge_reader.read(tariff, path, meter)
            commitments += read_commitments(tariff, path, meter, clock, findings)

    has_tariff = np.array([each.tariff is not None for each in metered])
    has_tariff[SITE_METER] = _site_has_prices(request, orders[None], clock, findings)
    priced = {network.ids[each.node]: meter for meter, each in enumerate(metered) if has_tariff[meter]}
    for name, own in orders.items():
        for prices, ordered in (import_price, own.import_price), (export_price, own.export_price):
            if ordered is not None and name in priced:
                prices[priced[name]] = ordered.over(prices[priced[name]], clock.horizon.kwh_per_watt_slot)
            elif ordered is not None and name is not None:
                message = f"Feeder {name!r} has no tariff of its own, so its events' prices are ignored."
                findings.warn("openadr_prices_ignored", message)
    if request.objective == "cost" and not has_tariff.any() and orders[None].import_price is None:
        findings.error("tariff", "missing_field", "The cost objective needs a tariff with price_per_kwh.")
    node = np.array([each.node for each in metered])
    of_node = _nearest_meters(network, node)
    above = np.where(node == SITE, NONE, of_node[network.parent[node]])
    return Meters(
        node, above, has_tariff, of_node, import_price, export_price, tuple(charges), tuple(commitments)
    )


def currency_of(request: schema.PlanRequest) -> str | None:
    feeders = request.site.feeders if request.site else None
    tariffs = (request.tariff, *(feeder.tariff for feeder in feeders or ()))
    return next((tariff.currency for tariff in tariffs if tariff and tariff.currency), None)


def _site_has_prices(request: schema.PlanRequest, orders: Orders, clock: Clock, findings: Findings) -> bool:
    """Events may stand in for its tariff, if they price import at all times."""
    if request.tariff is not None or not (orders.import_price or orders.export_price):
        return request.tariff is not None
    gap = orders.import_price.first_gap if orders.import_price else 0
    if gap is None:
        return True
    message = f"site.openadr_events give no price from {clock.horizon.time(gap).isoformat()}."
    if request.objective == "cost":
        findings.error("tariff", "missing_field", f"{message} Send a tariff for the times that they leave.")
    else:
        findings.warn("openadr_prices_ignored", f"{message} Without a tariff, their prices are ignored.")
    return False


def _metered_nodes(request: schema.PlanRequest, network: Network) -> list[_Metered]:
    """In the order of the nodes."""
    feeders = request.site.feeders if request.site else None
    node_of = {name: node for node, name in enumerate(network.ids)}
    own = [
        _Metered(node_of[feeder.id], f"site.feeders[{index}].tariff", feeder.tariff)
        for index, feeder in enumerate(feeders or ())
        if feeder.tariff is not None
    ]
    return [_Metered(SITE, "tariff", request.tariff), *sorted(own, key=lambda each: each.node)]


def _nearest_meters(network: Network, metered: Ints) -> Ints:
    own = {node: meter for meter, node in enumerate(metered.tolist())}
    nearest = [SITE_METER]
    for node, parent in enumerate(network.parent.tolist()[1:], 1):
        nearest.append(own.get(node, nearest[parent]))
    return np.array(nearest)


def _check_currencies(metered: list[_Metered], orders: Orders, findings: Findings) -> None:
    labels = [(path, tariff.currency) for _, path, tariff in metered if tariff and tariff.currency]
    labels += orders.currencies
    for path, currency in labels[1:]:
        if currency.casefold() != labels[0][1].casefold():
            message = (
                f"Prices are added up, so all need one currency, and {labels[0][0]} is in {labels[0][1]!r}."
            )
            findings.error(f"{path}.currency", "unsupported", message)


def _check_size(metered: list[_Metered], slots: int, findings: Findings) -> None:
    rows = 0
    for _, _, tariff in metered:
        if tariff is not None:
            rows += 1 + len(tariff.demand_charges or ()) + len(tariff.commitments or ())
    what = "tariffs, demand charges and commitments, times slots (take longer slots)"
    findings.limit("site.feeders" if metered[1:] else "tariff", rows * slots, limits.MAX_METER_SLOTS, what)
    findings.will_hold(3 * rows * slots)


def _read_prices(tariff: schema.Tariff, name: str, path: str, clock: Clock, series: SeriesReader) -> Floats:
    if getattr(tariff, name) is None:
        return np.zeros(clock.slots)
    return series.per_slot(vars(tariff), name, path) * clock.horizon.kwh_per_watt_slot
