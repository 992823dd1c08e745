"""The things that a problem may use beyond plain blocks on an unlimited site.

Each solver, bound and proof lists the features that it takes, and stays silent on a problem that has any
other. So a new feature reaches no engine until someone has thought about it there. A bound may take a new
limit by ignoring it, which only weakens the bound. It may never ignore a new device.
"""

from enum import StrEnum


class Feature(StrEnum):
    """The value completes "the request has ..."."""

    PROFILES = "a job with profile_kw"
    INTERRUPTIBLE_JOBS = "an interruptible job"
    ENERGY_JOBS = "a job with energy_kwh"
    MODES = "a job with several modes"
    MIN_POWER = "a job with min_power_kw"
    MIN_RUN = "an interruptible job with min_run_minutes"
    WINDOWS = "a job with an earliest_start or a deadline inside the horizon"
    PINNED = "a job with a fixed_start"
    ORDER = "a job that must run after another"
    PREFERRED_START = "a job with a preferred_start"
    REQUIRED = "a required job"
    UNEQUAL_VALUES = "jobs of unequal value"
    SKIPPING = "skip_unschedulable"
    FEEDERS = "feeders"
    BASE_LOAD = "a base_load"
    CAPACITY = "capacity_kw or capacity_limits"
    STATIONS = "max_concurrent"
    MODULES = "module_kw"
    SETUPS = "a job with setup_minutes"
    SPLITTABLE = "a splittable job"
    POWER_STEPS = "a job with power_step_kw"
    ENERGY_MIN_RUN = "an energy job with min_run_minutes"
    MAX_STARTS = "a job with max_starts"
    RUN_UNDER_WAY = "a job with current_kw and a minimum run"
    BEST_EFFORT = "best_effort"
    PEAK_FLOOR = "peak_so_far_kw"
    RESERVE = "past_jobs"
    MIRRORED_PEAK = "the peak of its export as the objective"
    PREFER_EARLY = "prefer set to early"
    STORAGE = "storage"
    GRID_SWITCHES = "a store that may not charge from the grid or feed it"
    HEATING = "heating"
    GENERATION = "generation"
    EXPORT_LIMITS = "export_capacity_kw"
    DEMAND_CHARGES = "demand_charges"
    STEPPED_CHARGES = "a demand charge with steps"
    FEEDER_METERS = "a feeder with its own tariff"
    COMMITMENTS = "commitments"
    FUSES = "max_current_a"
    UNBALANCE = "max_unbalance_a"
    LINEAR_LIMITS = "linear_limits"
    NETWORK = "a network"
    JOB_TAPER = "a job with a taper"
    JOB_TARGETS = "a job with targets"
    OPTIONAL_ENERGY = "a job with optional_kwh"
    MIN_PAUSE = "a job with min_pause_minutes"
    STORE_TAPER = "a store with a taper"
    HEATER_RUNS = "a heater with rules on its runs"


Features = frozenset[Feature]

# Never add a new feature to these groups: every engine that lists a group would then claim it unseen.

# Jobs that only add load, under limits on the sum of their power and on their number.
PLAIN_LOADS: Features = frozenset(
    {
        Feature.PROFILES,
        Feature.INTERRUPTIBLE_JOBS,
        Feature.ENERGY_JOBS,
        Feature.MODES,
        Feature.MIN_POWER,
        Feature.MIN_RUN,
        Feature.WINDOWS,
        Feature.PINNED,
        Feature.ORDER,
        Feature.PREFERRED_START,
        Feature.REQUIRED,
        Feature.UNEQUAL_VALUES,
        Feature.SKIPPING,
        Feature.FEEDERS,
        Feature.BASE_LOAD,
        Feature.CAPACITY,
        Feature.STATIONS,
    }
)
# With these it matters which station or module a job holds, and not only how many are held.
LAYOUT: Features = frozenset({Feature.MODULES, Feature.SETUPS, Feature.SPLITTABLE})
# These change neither which schedules are legal nor their value, as long as every job is served.
HARMLESS_WITH_ALL_SERVED: Features = frozenset(
    {Feature.PREFERRED_START, Feature.REQUIRED, Feature.UNEQUAL_VALUES}
)
# Further rules on how a job that may pause draws.
RUN_RULES: Features = frozenset(
    {Feature.POWER_STEPS, Feature.ENERGY_MIN_RUN, Feature.MAX_STARTS, Feature.RUN_UNDER_WAY}
)
# What a controller that plans again and again asks of the objective.
LIVE_GOALS: Features = frozenset(
    {Feature.BEST_EFFORT, Feature.PEAK_FLOOR, Feature.RESERVE, Feature.PREFER_EARLY}
)
# Limits that only `PowerRows` can state. Under these, more load may be what keeps a limit.
GENERAL_ROWS: Features = frozenset(
    {Feature.EXPORT_LIMITS, Feature.FUSES, Feature.UNBALANCE, Feature.LINEAR_LIMITS}
)
# Bills that only the whole table of meters can state.
MARKETS: Features = frozenset({Feature.STEPPED_CHARGES, Feature.FEEDER_METERS, Feature.COMMITMENTS})
# What is planned beside the jobs.
DEVICES: Features = frozenset({Feature.STORAGE, Feature.GRID_SWITCHES, Feature.HEATING, Feature.GENERATION})
# How cars, batteries and compressors behave, beyond a range of powers and of levels.
JOB_BEHAVIOUR: Features = frozenset(
    {Feature.JOB_TAPER, Feature.JOB_TARGETS, Feature.OPTIONAL_ENERGY, Feature.MIN_PAUSE}
)
BEHAVIOUR: Features = JOB_BEHAVIOUR | {Feature.STORE_TAPER, Feature.HEATER_RUNS}
