"""How large a request may be. docs/requests.md gives the same figures to users."""

from typing import Final

MAX_BODY_BYTES: Final = 256 * 2**20
MAX_JOBS: Final = 1_000_000
MAX_SLOTS: Final = 50_000
MAX_FEEDERS: Final = 10_000
MAX_FEEDER_DEPTH: Final = 16
MAX_PAST_JOBS: Final = 1_000_000
MAX_STORES: Final = 200_000
MAX_HEATERS: Final = 200_000
MAX_CHARGERS: Final = 100_000
MAX_LINEAR_LIMITS: Final = 10_000
MAX_DEMAND_CHARGES: Final = 100  # of a tariff, like the next
MAX_COMMITMENTS: Final = 100
MAX_CHARGE_STEPS: Final = 100
MAX_BUSES: Final = 50_000  # the nodes of a network's model
MAX_COMPONENTS: Final = 200_000  # all that it lists
MAX_MESHES: Final = 1_000  # its branches less its nodes, since meshes fill the load flow's matrix
MAX_OFFER_WINDOWS: Final = 48
MAX_EVENTS: Final = 1_000  # of OpenADR
MAX_NOTES: Final = 200
MAX_TIME_LIMIT_SECONDS: Final = 3_600
MAX_ERRORS: Final = 20  # reported at once

# One field.
MAX_NAME_LENGTH: Final = 200
MAX_SLOT_MINUTES: Final = 1_440
MAX_MINUTES: Final = 100_000_000
MAX_KW: Final = 100_000_000
MAX_KWH: Final = 1_000_000_000
MAX_MONEY: Final = 1_000_000_000  # a price, a demand charge or a job's value
MAX_MODES: Final = 1_000
MAX_MODULES: Final = 100_000
MAX_THREADS: Final = 256
MAX_NOTE_LENGTH: Final = 2_000
MAX_PERIODS: Final = 10_000  # of a store or a demand charge, and the targets of a store or a job
MAX_PHASE_LOADS: Final = 30  # of a node
MAX_EVENT_PAYLOADS: Final = 100  # of an interval, and descriptors of an event
MAX_BILLED_DAYS: Final = 366
MAX_CONNECTORS: Final = 1_000  # of a charger
MAX_AMPERES: Final = 1_000_000
MAX_VOLTS: Final = 1_000_000
MAX_FACTOR: Final = 1_000_000_000  # of a linear limit; its largest is at least the inverse
MAX_WEIGHTED_SUM: Final = 10**15
MAX_PRIORITY: Final = 1_000_000  # and the least is its inverse
FIRST_YEAR: Final = 1970  # of the horizon
LAST_YEAR: Final = 2999

# Where sizes multiply. Each bounds an array that some engine holds, or the work of one pass over the jobs.
MAX_NODE_SLOTS: Final = 20_000_000  # the site and its feeders, times slots
MAX_MODULE_SLOTS: Final = 1_000_000_000  # the modules of all rows, times slots
MAX_CAPACITY_LIMITS: Final = 100_000
MAX_LIST_ITEMS: Final = 5_000_000  # modes, feeder choices and `after` links, each over all jobs
MAX_PROFILE_VALUES: Final = 10_000_000
MAX_PLACEMENTS: Final = 5_000_000_000  # window slots, times modes or profile values, times feeder choices
MAX_FLEXIBLE_SLOTS: Final = 400_000_000  # window slots of interruptible and energy jobs
MAX_SEGMENTS: Final = 50_000_000  # slots that those jobs need, each of which may be a segment of the answer
MAX_TANK_SLOTS: Final = 30_000_000  # stores and heaters, times slots
MAX_TANK_SERIES_VALUES: Final = 60_000_000  # their ranges, gains and drains that differ, times slots
MAX_ROW_SLOTS: Final = 20_000_000  # limits on power, times slots, where a solver holds them as rows
MAX_METER_SLOTS: Final = 10_000_000  # tariffs, demand charges and commitments, times slots
MAX_BUS_SLOTS: Final = 5_000_000  # a network's nodes and the feeders on it, times slots
MAX_OFFER_SLOTS: Final = 10_000  # over all windows of flexibility
MAX_EVENT_VALUES: Final = 100_000  # over all events: as sent, and as repeated in the horizon
MAX_LINEAR_TERMS: Final = 100_000  # over all linear limits
MAX_LINEAR_FACTORS: Final = 2_000_000  # linear limits, times the site and its feeders
MAX_FORECAST_DAYS: Final = 366  # of a horizon with doubtful series
MAX_FORECAST_SLOTS: Final = 4_000_000  # doubtful series or their feeders, times slots
MAX_HISTORY_SLOTS: Final = 50_000_000  # the same, times the slots of history that are used
MAX_SERIES_PIECES: Final = 10_000_000  # into which one series and the slots cut each other
MAX_PIECES: Final = 200_000_000  # over all series

# Everything switched on at once, over every slot, stays far under 2**60, and any load in kilowatts has
# at most 15 digits, so it survives a trip through a float.
MAX_TOTAL_WATTS: Final = 10**12
MAX_TOTAL_WATT_SLOTS: Final = 10**17

# The JSON text. Parsed, it takes up to thirty times its size, so it is measured first.
MAX_JOB_BYTES: Final = 4 * 2**20
MAX_JOB_OBJECTS: Final = 8_000_000  # more than the jobs and modes that are allowed
MAX_SITE_BYTES: Final = 128 * 2**20  # outside the lists of jobs, stores and heaters, like the next two
MAX_SITE_VALUES: Final = 14_000_000  # two weeks of quarter-hours for each of the most feeders
MAX_SITE_TEXTS: Final = 1_000_000  # strings, objects and arrays
MAX_OBJECT_FIELDS: Final = 64
