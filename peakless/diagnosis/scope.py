"""The problems for which the proofs hold."""

from peakless.model.features import (
    BEHAVIOUR,
    DEVICES,
    GENERAL_ROWS,
    LAYOUT,
    MARKETS,
    PLAIN_LOADS,
    RUN_RULES,
    Feature,
)

# Proofs from prices and from the bound on the peak. They assume that what is planned only adds load, that a
# job takes at least its whole energy, and that the peak is the load's own. A further rule they may ignore.
TAKES = (
    PLAIN_LOADS | LAYOUT | RUN_RULES | GENERAL_ROWS | MARKETS | {Feature.PREFER_EARLY, Feature.DEMAND_CHARGES}
)
# Proofs by counting. They leave out the limits over a store that can feed.
COUNTED = TAKES | DEVICES | BEHAVIOUR | {Feature.PEAK_FLOOR, Feature.RESERVE}
