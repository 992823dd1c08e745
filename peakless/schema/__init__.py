"""The contract: the models of requests, results and errors."""

from peakless.schema.devices import Heater, Store, Taper, Target
from peakless.schema.errors import FieldError, InvalidRequest
from peakless.schema.flexibility import Flexibility
from peakless.schema.grid import ElectricalNetwork
from peakless.schema.job import Job, Mode
from peakless.schema.request import Horizon, Note, PlanRequest, Solver
from peakless.schema.result import (
    AlgorithmInfo,
    Bound,
    Certificate,
    Construction,
    Diagnosis,
    LimitChange,
    Plan,
    PlanWarning,
    Status,
    Summary,
)
from peakless.schema.schedule import (
    Curtailment,
    FeederProfile,
    PowerSegment,
    Profile,
    RejectedJob,
    Schedule,
    ScheduledHeater,
    ScheduledJob,
    ScheduledStore,
    Segment,
    Setup,
)
from peakless.schema.series import BaseLoad, Period, PhaseLoad, PowerSeries
from peakless.schema.setpoints import GenerationLimit, MeterRange, Setpoint, Setpoints
from peakless.schema.site import CapacityLimit, Charger, Connection, Feeder, LinearLimit, Site, Term
from peakless.schema.tariff import ChargeStep, Commitment, DemandCharge, Tariff

__all__ = [
    "AlgorithmInfo",
    "BaseLoad",
    "Bound",
    "CapacityLimit",
    "Certificate",
    "ChargeStep",
    "Charger",
    "Commitment",
    "Connection",
    "Construction",
    "Curtailment",
    "DemandCharge",
    "Diagnosis",
    "ElectricalNetwork",
    "Feeder",
    "FeederProfile",
    "FieldError",
    "Flexibility",
    "GenerationLimit",
    "Heater",
    "Horizon",
    "InvalidRequest",
    "Job",
    "LimitChange",
    "LinearLimit",
    "MeterRange",
    "Mode",
    "Note",
    "Period",
    "PhaseLoad",
    "Plan",
    "PlanRequest",
    "PlanWarning",
    "PowerSegment",
    "PowerSeries",
    "Profile",
    "RejectedJob",
    "Schedule",
    "ScheduledHeater",
    "ScheduledJob",
    "ScheduledStore",
    "Segment",
    "Setpoint",
    "Setpoints",
    "Setup",
    "Site",
    "Solver",
    "Status",
    "Store",
    "Summary",
    "Taper",
    "Target",
    "Tariff",
    "Term",
]
