"""Requests for the benchmarks, built from public data or from a seed."""
