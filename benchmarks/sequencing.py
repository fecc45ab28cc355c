"""Accuracy, calibration and speed of de novo sequencing: python -m benchmarks.sequencing"""

import dataclasses
import statistics
from collections.abc import Sequence
from typing import Any

import numpy as np

from benchmarks.common import DATA, print_machine, report, timed
from benchmarks.scoring.peptides import is_right
from msevo_core import MsevoError
from msevo_core.arrays import Mask
from msevo_core.batch import Task
from msevo_core.blas import one_blas_thread
from msevo_core.data import Run, Spectrum
from msevo_core.readers import read
from msevo_core.sequencing import Identification, Proteins, SequenceSettings, sequence
from msevo_core.sequencing.fdr import q_values
from msevo_core.sequencing.hits import Hits
from msevo_core.sequencing.many import sequence_many
from msevo_core.sequencing.notation import peptide_in
from msevo_core.sequencing.peptides import MASSES, Residue, proforma

Answers = list[Identification | None]
LONG = 20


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
    run, answers = (
        Run.of(dataclasses.replace(spectrum, fields={}) for spectrum in spectra),
        Answers([None] * len(spectra)),
    )
    for index, found in sequence_many(
        run, range(len(run)), SequenceSettings(**settings), Hits(), Proteins(), 1, Task()
    ):
        answers[index] = None if isinstance(found, str) else found
    hits = right(spectra, answers)
    long = np.array([len(peptide_in(spectrum.fields["SEQ"])) >= LONG for spectrum in spectra])
    milliseconds = 1e3 * statistics.mean(answer.seconds for answer in answers if answer)
    report(
        what,
        f"{hits.mean():.3f} ({hits.sum()} of {hits.size}); long ones {hits[long].sum()} of {long.sum()}; "
        f"{milliseconds:.1f} ms",
    )
    return answers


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
    labelled = {"variable": "M+15.995 STY+79.966 K+8.014 R+10.008"}
    for file, source, settings in (
        ("hcd_bench300", None, {}),
        ("hcd_test", None, {}),
        ("cid_test", "nist_bsa", {}),
        ("cid_more_test", None, {}),
        ("phospho_test", None, labelled),
    ):
        name, spectra = source or file, spectra_in(file, source)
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
