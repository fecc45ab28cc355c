"""Accuracy, calibration and speed of de novo sequencing: python -m benchmarks.sequencing"""

import dataclasses
import json
import statistics
from collections.abc import Sequence
from typing import Any

import numpy as np

from benchmarks.common import DATA, print_machine, report, timed
from benchmarks.release import in_the_release
from benchmarks.scoring.peptides import is_right
from msevo_core import MsevoError
from msevo_core.arrays import Mask
from msevo_core.blas import one_blas_thread
from msevo_core.data import Spectrum
from msevo_core.readers import read
from msevo_core.sequencing import Identification, SequenceSettings, sequence
from msevo_core.sequencing.fdr import q_values
from msevo_core.sequencing.notation import peptide_in
from msevo_core.sequencing.peptides import MASSES, Residue, proforma

Answers = list[Identification | None]
LONG = 20
_IN_THE_RELEASE = """
import json, sys
from msevo_core import MsevoError
from msevo_core.readers import read
from msevo_core.sequencing import SequenceSettings, sequence
run, settings = read(sys.argv[1]).run, SequenceSettings(**json.loads(sys.argv[3]))
sequence(run.spectrum(0), settings)
for spectrum in map(run.spectrum, range(len(run))):
    if sys.argv[2] in ("", spectrum.fields["SOURCE"]):
        try:
            found = sequence(spectrum, settings)
            print(json.dumps([found.peptide, found.seconds]))
        except MsevoError:
            print(json.dumps(["", 0.0]))
"""


def spectra_in(name: str, source: str | None = None) -> list[Spectrum]:
    run = read(DATA / "sequencing" / f"{name}.mgf.gz").run
    assert run is not None
    return [
        spectrum
        for spectrum in map(run.spectrum, range(len(run)))
        if source in (None, spectrum.fields["SOURCE"])
    ]


def answer(spectrum: Spectrum, starts: Sequence[str] = (), **settings: Any) -> Identification | None:
    try:
        return sequence(dataclasses.replace(spectrum, fields={}), SequenceSettings(**settings), starts=starts)
    except MsevoError:
        return None


def right(spectra: Sequence[Spectrum], answers: Answers) -> Mask:
    pairs = zip(spectra, answers, strict=True)
    return np.array(
        [found is not None and is_right(spectrum.fields["SEQ"], found.peptide) for spectrum, found in pairs]
    )


def accuracy(what: str, spectra: Sequence[Spectrum], **settings: Any) -> Answers:
    answers = [answer(spectrum, **settings) for spectrum in spectra]
    hits = right(spectra, answers)
    long = np.array([len(peptide_in(spectrum.fields["SEQ"])) >= LONG for spectrum in spectra])
    milliseconds = 1e3 * statistics.mean(answer.seconds for answer in answers if answer)
    report(
        what,
        f"{hits.mean():.3f} ({hits.sum()} of {hits.size}); long ones {hits[long].sum()} of {long.sum()}; "
        f"{milliseconds:.1f} ms",
    )
    return answers


def by_the_release(name: str, source: str | None, settings: dict[str, str]) -> None:
    found = in_the_release(
        _IN_THE_RELEASE, (DATA / "sequencing" / f"{name}.mgf.gz", source or "", json.dumps(settings))
    )
    truths = [spectrum.fields["SEQ"] for spectrum in spectra_in(name, source)]
    hits = np.array([is_right(truth, peptide) for truth, (peptide, _) in zip(truths, found, strict=True)])
    long = np.array([len(peptide_in(truth)) >= LONG for truth in truths])
    milliseconds = 1e3 * statistics.mean(seconds for peptide, seconds in found if peptide)
    report(
        f"{source or name}, the release",
        f"{hits.mean():.3f}; long ones {hits[long].sum()}; {milliseconds:.1f} ms",
    )


def false_discoveries(what: str, spectra: Sequence[Spectrum], answers: Answers) -> None:
    rates, hits = (
        q_values({k: answer.confidence for k, answer in enumerate(answers) if answer}),
        right(spectra, answers),
    )
    for stated in (0.05, 0.1):
        accepted = hits[[k for k, rate in rates.items() if rate <= stated]]
        report(f"  {what}, a stated {stated:.0%}", f"{(~accepted).sum()} wrong of {accepted.size}")


def evolution(answers: Answers) -> None:
    gains = np.array(
        [answer.history[-1][0] - answer.history[0][0] for answer in answers if answer and answer.history]
    )
    report("  evolution beats the best of its own beam", f"in {(gains > 0.0).sum()} of {gains.size}")


def restored(spectra: Sequence[Spectrum]) -> None:
    rng, answers = np.random.default_rng(1), []
    for spectrum in spectra:
        peptide = list(peptide_in(spectrum.fields["SEQ"]))
        place = int(rng.integers(len(peptide)))
        others = [letter for letter, mass in MASSES.items() if abs(mass - peptide[place].mass) > 0.1]
        peptide[place] = Residue(str(rng.choice(others)))
        answers.append(answer(spectrum, [proforma(tuple(peptide))]))
    report("hcd_test, from a start with one residue changed", f"{right(spectra, answers).mean():.3f}")


def growth(spectra: Sequence[Spectrum]) -> None:
    for population in (512, 1024, 2048, 4096):
        seconds = statistics.mean(
            timed(answer, spectrum, method="published", population=population, generations=100)[1]
            for spectrum in spectra
        )
        report(f"published method, 100 generations of {population}", f"{seconds:.2f} s")


def main() -> None:
    print_machine()
    bench, test = spectra_in("hcd_bench300"), spectra_in("hcd_test")
    for method in ("default", "published"):
        answer(bench[0], method=method)
    trap, labelled = {"instrument": "cid"}, {"variable": "M+15.995 STY+79.966 K+8.014 R+10.008"}
    for file, source, settings in (
        ("hcd_bench300", None, {}),
        ("hcd_test", None, {}),
        ("cid_test", "nist_bsa", trap),
        ("cid_more_test", None, trap),
        ("phospho_test", None, labelled),
    ):
        name, spectra = source or file, spectra_in(file, source)
        by_the_release(file, source, settings)
        answers = accuracy(f"{name}, default", spectra, **settings)
        false_discoveries(name, spectra, answers)
        evolution(answers)
        for method in ("beam", "fast"):
            accuracy(f"{name}, {method}", spectra, method=method, **settings)
    restored(test)
    accuracy("a tenth of hcd_bench300, published", bench[::10], method="published")
    growth(bench[::60])


if __name__ == "__main__":
    with one_blas_thread():
        main()
