"""Measured data: plain, frozen, with units."""

from msevo_core.data.blanks import subtract_blank
from msevo_core.data.run import Run
from msevo_core.data.samples import Sample, SampleSet
from msevo_core.data.spectrum import Spectrum
from msevo_core.data.trace import ReportedPeak, Source, Trace

__all__ = ["ReportedPeak", "Run", "Sample", "SampleSet", "Source", "Spectrum", "Trace", "subtract_blank"]
