"""How large a request may be. docs/requests.md gives the same figures to users."""

from typing import Final

MAX_BODY_BYTES: Final = 256 * 2**20
MAX_JOBS: Final = 1_000_000
MAX_SLOTS: Final = 50_000
MAX_FEEDERS: Final = 10_000
MAX_FEEDER_DEPTH: Final = 16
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

# Everything switched on at once, over every slot, stays far under 2**60, and any load in kilowatts has
# at most 15 digits, so it survives a trip through a float.
MAX_TOTAL_WATTS: Final = 10**12
MAX_TOTAL_WATT_SLOTS: Final = 10**17

# The JSON text. Parsed, it takes up to thirty times its size, so it is measured first.
MAX_JOB_BYTES: Final = 4 * 2**20
MAX_JOB_OBJECTS: Final = 8_000_000  # more than the jobs and modes that are allowed
MAX_SITE_BYTES: Final = 128 * 2**20  # outside `jobs`, like the next two
MAX_SITE_VALUES: Final = 10_000_000
MAX_SITE_TEXTS: Final = 1_000_000  # strings, objects and arrays
MAX_OBJECT_FIELDS: Final = 64
