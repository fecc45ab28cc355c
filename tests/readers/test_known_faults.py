"""The inputs that were once misread, with the answers that come with them."""

import re

import numpy as np
import pytest

from msevo_core import MsevoError
from msevo_core.deconvolution import deconvolve
from msevo_core.lcms import find_features
from msevo_core.readers import limits, read
from tests.readers import samples


@pytest.fixture
def faults(data):
    return lambda name: read(data.parent / "faults" / "files" / name)


def test_a_space_after_each_comma(faults):
    (trace,) = faults("comma_space_x1000.csv").traces
    (peak,) = deconvolve(trace).peaks
    assert (trace.x[-1], peak.position, peak.area) == pytest.approx((19.95, 8.0, 505.0), rel=0.01)
    assert faults("comma_space_mz.csv").traces[0].x[[0, -1]].tolist() == [500.0, 502.0]
    assert len(faults("comma_space_refused.csv").traces) == 2


def test_mobility_and_lock_mass_scans_cost_no_area(faults):
    assert find_features(faults("ion_mobility.mzML.gz").run).table["area"] == pytest.approx(
        [95_987], rel=1e-3
    )
    (peak,) = deconvolve(faults("lockmass.mzML.gz").run.chromatogram()).peaks
    assert peak.area == pytest.approx(99_992, rel=1e-3)


def test_a_products_window_is_no_precursor_and_an_image_is_refused(faults):
    assert faults("product_only.mzML").run.spectrum(0).precursor_mz is None
    with pytest.raises(MsevoError, match="it is imzML"):
        faults("image.imzML")


@pytest.mark.parametrize(
    ("heading", "start", "digits"),
    [("Time (min), Signal", 0.0, 3), ("m/z, intensity", 500.0, 3), ("Time (min), A, B", 0.0, 2)],
)
def test_a_comma_and_a_space_part_columns_and_group_no_thousands(opened, heading, start, digits):
    x = start + np.arange(40) / 4
    signals = np.random.default_rng(1).uniform(15, 25, (heading.count(","), x.size)).round(3)
    signals = signals.round() if start else signals
    rows = [
        ", ".join([f"{position:.{digits}f}", *(f"{y:.{0 if start else 3}f}" for y in values)])
        for position, values in zip(x, signals.T, strict=True)
    ]
    traces = opened("\n".join([heading, *rows]).encode()).traces
    assert [(trace.x.tolist(), trace.y.tolist()) for trace in traces] == [
        (x.tolist(), y.tolist()) for y in signals
    ]


def test_a_products_window_is_no_precursor(opened):
    product = f"<product><isolationWindow>{samples.term('MS:1000827', 150.5)}</isolationWindow></product>"
    spectrum = re.sub("<precursor>.*</precursor>", product, samples.mzml_spectrum(1, level=2))
    read_back = opened(samples.mzml([spectrum])).run.spectrum(0)
    assert (read_back.level, read_back.precursor_mz) == (2, None)


def test_imzml_is_refused_by_name(opened):
    external = samples.term("IMS:1000101", "true") + "<binary/>"
    spectrum = re.sub("<binary>.*?</binary>", external, samples.mzml_spectrum(1))
    with pytest.raises(MsevoError, match="it is imzML"):
        opened(samples.mzml([spectrum]))


def test_truncation_with_zlib_is_read_as_zlib(opened):
    spectrum = samples.mzml_spectrum(1).replace("MS:1000574", "MS:1003088")
    assert opened(samples.mzml([spectrum])).run.spectrum(0).mz.tolist() == samples.MZ.tolist()


def test_a_table_is_held_to_the_limit_on_rows(opened, monkeypatch):
    monkeypatch.setattr(limits, "POINTS", 10)
    with pytest.raises(MsevoError, match="more than the limit of 10 rows"):
        opened("".join(f"{k},5\n" for k in range(5000)).encode())
