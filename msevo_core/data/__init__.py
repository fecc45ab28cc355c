"""Measured data: plain, frozen, with units."""

from msevo_core.data.trace import Source, Trace

__all__ = ["Source", "Trace"]
