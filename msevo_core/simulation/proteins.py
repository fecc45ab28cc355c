"""Simulated proteins: random ones that hide known peptides, and a study in which some change."""

import dataclasses
import itertools
import re
import zlib
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.chemistry import peptide_formula
from msevo_core.data import Run
from msevo_core.sequencing import Proteins
from msevo_core.sequencing.peptides import ABUNDANCES
from msevo_core.simulation.fragments import fragment_spectrum
from msevo_core.simulation.lcms import Analyte, lcms_run

LENGTH = 400


def random_protein(rng: np.random.Generator, length: int = LENGTH) -> str:
    shares = np.array(list(ABUNDANCES.values()))
    letters = np.frombuffer("".join(ABUNDANCES).encode("ascii"), np.uint8)
    return rng.choice(letters, length, p=shares / shares.sum()).tobytes().decode("ascii")


def hiding(peptides: Iterable[str], count: int, seed: int) -> Proteins:
    """Of these bare peptides, half are there, a quarter with another residue in it, and the rest not at
    all."""
    rng = np.random.default_rng(seed)
    sequences = [random_protein(rng) for _ in range(count)]
    for number, peptide in enumerate(sorted(set(peptides))):
        fate, place = zlib.crc32(f"{seed}{peptide}".encode()) % 4, int(rng.integers(len(peptide) - 1))
        hidden = peptide[:place] + random_protein(rng, 1) + peptide[place + 1 :] if fate == 2 else peptide
        if fate <= 2:
            sequences[number % count] += f"K{hidden}*"
    return Proteins("simulated proteins", tuple(f"P{number}" for number in range(count)), tuple(sequences))


def protein_study(seed: int, count: int = 12, replicates: int = 3) -> tuple[Proteins, list[Run], Floats]:
    """The proteins, among ten times as many that are absent; control runs and treated ones; each one's log₂
    ratio.

    Every fourth protein changes. Each has four peptides, and each peptide one MS/MS spectrum in each run.
    """
    rng, minutes = np.random.default_rng(seed), 3.0 + count / 4.0
    peptides = [
        re.sub("[KRC]", "A", random_protein(rng, int(rng.integers(8, 15)))).lstrip("P") + "KR"[k % 2]
        for k in range(4 * count)
    ]
    sequences = [
        *("".join(peptides[4 * k : 4 * k + 4]) for k in range(count)),
        *(random_protein(rng) for _ in range(10 * count)),
    ]
    numbers = range(len(sequences))
    proteins = Proteins(
        "simulated proteins",
        tuple(f"P{k}" for k in numbers),
        tuple(sequences),
        tuple(f"Protein {k}" for k in numbers),
    )
    ratios = np.where(np.arange(count) % 4 == 0, rng.choice((-2.0, -1.0, 1.0, 2.0), count), 0.0)
    times, responses, runs = (
        rng.uniform(0.8, minutes - 0.8, len(peptides)),
        10.0 ** rng.uniform(4.8, 6.3, len(peptides)),
        [],
    )
    for number in range(2 * replicates):
        treated = number >= replicates
        areas = responses * np.exp2(
            np.repeat(ratios * treated + rng.normal(0.0, 0.1, count), 4) + rng.normal(0.0, 0.1, len(peptides))
        )
        analytes = [
            Analyte(peptide_formula(peptide), 2, time, area)
            for peptide, time, area in zip(peptides, times.tolist(), areas.tolist(), strict=True)
        ]
        surveys = lcms_run(
            analytes,
            minutes,
            100 * seed + number,
            name=f"{('control', 'treated')[treated]} {number % replicates + 1}",
        )
        fragments = (
            dataclasses.replace(
                fragment_spectrum(peptide, 1000 * number + k), time=float(times[k]), fields={}
            )
            for k, peptide in enumerate(peptides)
        )
        spectra = sorted(
            [*map(surveys.spectrum, range(len(surveys))), *fragments],
            key=lambda spectrum: spectrum.time or 0.0,
        )
        runs.append(dataclasses.replace(Run.of(spectra), source=surveys.source))
    return proteins, runs, ratios


def write_fasta(path: Path, proteins: Proteins) -> None:
    entries = itertools.zip_longest(proteins.names, proteins.descriptions, proteins.sequences, fillvalue="")
    path.write_text(
        "".join(f">{name} {description}\n{sequence}\n" for name, description, sequence in entries),
        encoding="utf-8",
    )
