"""Peakless beside CP-SAT and HiGHS on the requests of bench/."""
