"""Engines that solve another problem in place of the one asked, each by a `Subproblem`."""
