"""A table of load, generation or prices, read by its layout, as one value a slot.

`stamps` reads the times as they are written, and `periods` tells when each row holds. `parts` makes a curve
of each column, and `slots` takes its means.
"""
