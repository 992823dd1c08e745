"""A site that is remembered: readings go in, and setpoints and plan requests come out.

`logic` has the entry points. They do no I/O, read no clock and load no solver, so the service, `peakless
replay` and `LiveSite` all run the same site. Times are seconds since 1970, and powers are in kW.
"""
