"""A diode array's spectra, which a text export holds as one chromatogram for each wavelength."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from msevo_core.data import Spectrum, Trace
from msevo_core.data.spectrum import OPTICAL

_FEWEST_WAVELENGTHS = 10
"""A detector with chosen wavelengths has up to eight."""


def spectra_in(traces: Sequence[Trace]) -> Iterator[Spectrum]:
    """None, unless all are named by a wavelength and share their times."""
    named = [
        found[1].replace(",", ".")
        for trace in traces
        if (found := re.match(r"(\d+(?:[.,]\d+)?) ?nm\b", trace.name))
    ]
    if not len(traces) == len(set(named)) >= _FEWEST_WAVELENGTHS:
        return
    first, wavelengths = traces[0], np.array(named, dtype=float)
    if first.x_unit == "min" and all(np.array_equal(trace.x, first.x) for trace in traces):
        order = wavelengths.argsort()
        for time, values in zip(first.x.tolist(), np.column_stack([traces[k].y for k in order]), strict=True):
            yield Spectrum(
                wavelengths[order],
                values,
                level=OPTICAL,
                time=time,
                centroided=False,
                fields={"unit": first.y_unit},
            )
