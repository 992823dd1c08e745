"""What setpoints hold on to beyond the plan's own course, where the forecast is in doubt."""

from dataclasses import dataclass

from peakless.model.arrays import Floats


@dataclass(frozen=True)
class Holding:
    """None leaves a part to be read from the plan."""

    # A slot: the site's watts up to which load is free, and above which devices give way; may be inf.
    peak: Floats | None = None
    # [tank, slot]: under this level at the slot's end, a store feeds only to hold the peak or a limit, and
    # refills where the peak leaves room; may be -inf.
    level: Floats | None = None
