"""Compiling kernels before anyone waits for them, by running each analysis on a tiny problem."""

import contextlib
from collections.abc import Callable
from concurrent.futures import wait

import numpy as np

from msevo_core import compiled
from msevo_core.alignment import analysis as alignment
from msevo_core.batch.chunks import NoWorkers, WorkerDied
from msevo_core.batch.processes import Processes
from msevo_core.biomarkers import BiomarkerSettings, ValidationSettings, find_panel, methods
from msevo_core.biomarkers.settings import COMMITTEE, MAHALANOBIS, PUBLISHED
from msevo_core.components import find_components
from msevo_core.data import Spectrum
from msevo_core.deconvolution import analysis as deconvolution
from msevo_core.errors import MsevoError
from msevo_core.evolution import settings as engines
from msevo_core.lcms import FeatureSettings, quantify
from msevo_core.lcms.centroid_map import centroid_map_of
from msevo_core.readers.kernels.numpress import half_byte_integers
from msevo_core.sequencing import Proteins, SequenceSettings, sequence
from msevo_core.sequencing.evidence import centroids_of
from msevo_core.simulation.fragments import fragment_spectrum
from msevo_core.simulation.gcms import mixture, spectral_run
from msevo_core.simulation.lcms import digest_study
from msevo_core.simulation.maldi import Design, maldi_study

_POLL_SECONDS = 0.1
_PEPTIDE = "LVNELTEFAK"


def load_drawing_kernels() -> None:
    """Those that the window's own thread calls."""
    centroids_of(Spectrum(np.arange(1.0, 9.0), np.hanning(8), centroided=False))
    deconvolution.warm_up(engines.MEMETIC)


def all_compiled() -> bool:
    return compiled.is_shipped() or compiled.stamp().exists()


def compile_all(progress: Callable[[float], bool]) -> None:
    """In another process, which does not slow this one and can be ended. `progress` may say to stop."""
    with contextlib.closing(Processes(1)) as pool, contextlib.suppress(NoWorkers, WorkerDied):
        pool.begin(_take_step)
        for index in range(len(STEPS)):
            pending = pool.submit([index])
            while not wait([pending], _POLL_SECONDS).done:
                if progress(index / len(STEPS)):
                    return
            if isinstance(failure := pool.answer(pending)[0][0], MsevoError):
                raise failure
        with contextlib.suppress(OSError):
            compiled.stamp().touch()


def _take_step(index: int) -> None:
    STEPS[index]()


def _lcms() -> None:
    runs = digest_study(1, 10)[1][:2]
    centroids = centroid_map_of(runs[0], FeatureSettings())
    centroids.image((0.0, 1.0), centroids.mz_range, 1, 1)
    quantify(runs)


def _sequencing() -> None:
    spectrum = fragment_spectrum(_PEPTIDE, 1)
    for method in ("default", PUBLISHED):
        sequence(spectrum, SequenceSettings(method=method, generations=1))
    sequence(spectrum, proteins=Proteins("", ("",), (f"GG{_PEPTIDE}",)))


def _components() -> None:
    find_components(spectral_run(mixture()[:1], minutes=0.4))


def _reading() -> None:
    half_byte_integers(np.frombuffer(b"", np.uint8))


def _biomarkers() -> None:
    settings = BiomarkerSettings(validation=ValidationSettings(splits=1, permutations=1))
    find_panel(maldi_study(1, Design(points=2000)), settings)
    for method in (MAHALANOBIS, COMMITTEE):
        for engine in (engines.MEMETIC, PUBLISHED):
            methods.warm_up(method, engine)


def _published_engines() -> None:
    for engine in engines.PUBLISHED:
        deconvolution.warm_up(engine)


STEPS = (
    _reading,
    load_drawing_kernels,
    alignment.warm_up,
    _components,
    _lcms,
    _sequencing,
    _biomarkers,
    _published_engines,
)
