"""Measurements of msevo beside its peers. Run one with `python -m benchmarks.NAME`."""
