"""Plans on an electrical network by sequential linear programming.

The problem is first solved without the network, which gives the only bounds and proofs. Each further round
solves it under linear rows, runs a load flow on the result, and corrects the rows by that. The rows keep a
margin, which shrinks once a schedule is legal.
"""

from peakless.pipeline.grid.advice import CODE, noted_in
from peakless.pipeline.grid.fixed_load import with_holds_that_fit
from peakless.pipeline.grid.rounds import solve

__all__ = ["CODE", "noted_in", "solve", "with_holds_that_fit"]
