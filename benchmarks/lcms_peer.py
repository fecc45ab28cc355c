"""OpenMS's peptide feature finder, with its default settings."""

import contextlib
import os
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyopenms

from msevo_core.arrays import Floats
from msevo_core.data import Run

pyopenms.LogConfigHandler.getInstance().setLogLevel("ERROR")


def experiment_of(run: Run) -> Any:
    experiment = pyopenms.MSExperiment()
    for index in run.survey_scans().tolist():
        scan, spectrum = run.spectrum(index), pyopenms.MSSpectrum()
        spectrum.setRT(60.0 * (scan.time or 0.0))
        spectrum.setMSLevel(1)
        spectrum.set_peaks((np.array(scan.mz), scan.intensity.astype(np.float32)))
        spectrum.sortByPosition()
        experiment.addSpectrum(spectrum)
    experiment.updateRanges()
    return experiment


def peer_features(experiment: Any) -> Floats:
    """Rows of m/z, charge, time in minutes, and its measure of amount."""
    finder, found = pyopenms.FeatureFinderAlgorithmPicked(), pyopenms.FeatureMap()
    with _silence():
        finder.run(experiment, found, finder.getParameters(), pyopenms.FeatureMap())
    rows = [
        (feature.getMZ(), feature.getCharge(), feature.getRT() / 60.0, feature.getIntensity())
        for feature in found
    ]
    return np.array(rows).reshape(-1, 4)


@contextlib.contextmanager
def _silence() -> Iterator[None]:
    sys.stdout.flush()
    kept, nowhere = os.dup(1), os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, 1)
    try:
        yield
    finally:
        os.dup2(kept, 1)
        os.close(kept)
        os.close(nowhere)
