"""A charger on the `ocpp` package that refuses and replaces profiles as real charger stacks do."""

import asyncio
import importlib
from contextlib import asynccontextmanager
from datetime import datetime, timedelta

import websockets
from ocpp.charge_point import camel_to_snake_case
from ocpp.routing import on

PACKAGES = {"1.6": "ocpp.v16", "2.0.1": "ocpp.v201", "2.1": "ocpp.v21"}
WHOLE_CHARGER = 0


class Wallbox:
    """Takes only amperes, few periods and its own number of phases.

    `profiles` holds a connector and a profile for each id. Its clock is `slow` seconds behind.
    """

    def __init__(self, version, max_periods=24, phases=3, slow=0):
        self.version = version
        self.max_periods = max_periods
        self.phases = phases
        self.slow = slow
        self.profiles = {}

    def install_cap(self, amperes):
        """As an installer would: for the whole charger, under the first id."""
        period = {"start_period": 0, "limit": amperes, "number_phases": self.phases}
        schedule = {"start_schedule": "2020-01-01T00:00:00Z", "charging_schedule_period": [period]}
        self.profiles[1] = WHOLE_CHARGER, {"charging_schedule": schedule}

    def take(self, connector, profile):
        """Whether the profile is accepted."""
        schedule = _schedule_of(profile)
        number = profile.get("id", profile.get("charging_profile_id"))
        periods = schedule["charging_schedule_period"]
        starts = [period["start_period"] for period in periods]
        if schedule["charging_rate_unit"] != "A" or len(starts) > self.max_periods:
            return False
        if starts != sorted({0, *starts}):
            return False
        if any(period.get("number_phases", 3) > self.phases for period in periods):
            return False
        rivals = [other for other, (its, _) in self.profiles.items() if its == connector and other != number]
        if rivals and self.version != "1.6":  # K01.FR.06
            return False
        for other in rivals:
            del self.profiles[other]
        self.profiles[number] = connector, profile  # whichever connector and purpose had this id
        return True

    def changes(self):
        """The true times at which a period begins."""
        for _, profile in self.profiles.values():
            schedule = _schedule_of(profile)
            start = datetime.fromisoformat(schedule["start_schedule"]) + timedelta(seconds=self.slow)
            for period in schedule["charging_schedule_period"]:
                yield start + timedelta(seconds=period["start_period"])

    def amperes(self, connector, time):
        """The limit in force and its number of phases, or None while no profile limits the connector."""
        for its, profile in self.profiles.values():
            schedule = _schedule_of(profile)
            second = (time - datetime.fromisoformat(schedule["start_schedule"])).total_seconds() - self.slow
            if its == connector and second >= 0:
                begun = [one for one in schedule["charging_schedule_period"] if one["start_period"] <= second]
                return float(begun[-1]["limit"]), begun[-1].get("number_phases", 3)
        return None


def _schedule_of(profile):
    schedule = profile["charging_schedule"]
    return schedule[0] if isinstance(schedule, list) else schedule


@asynccontextmanager
async def connected(wallbox):
    """Links it to a central system over a WebSocket. Gives a function from a payload to its status."""
    protocol = importlib.import_module(PACKAGES[wallbox.version])
    subprotocols, backend = [f"ocpp{wallbox.version}"], asyncio.Future()

    class ChargePoint(protocol.ChargePoint):
        @on("SetChargingProfile")
        def set_profile(self, connector_id=0, evse_id=0, cs_charging_profiles=None, charging_profile=None):
            taken = wallbox.take(connector_id or evse_id, cs_charging_profiles or charging_profile)
            return protocol.call_result.SetChargingProfile(status="Accepted" if taken else "Rejected")

    async def central_system(connection):
        backend.set_result(protocol.ChargePoint("wallbox", connection))
        await asyncio.gather(backend.result().start(), return_exceptions=True)

    async def send(payload):
        request = protocol.call.SetChargingProfile(**camel_to_snake_case(payload))
        return (await (await backend).call(request, suppress=False)).status

    async with websockets.serve(central_system, "127.0.0.1", 0, subprotocols=subprotocols) as server:
        url = f"ws://127.0.0.1:{server.sockets[0].getsockname()[1]}/wallbox"
        async with websockets.connect(url, subprotocols=subprotocols, proxy=None) as connection:
            running = asyncio.create_task(ChargePoint("wallbox", connection).start())
            try:
                yield send
            finally:
                running.cancel()
