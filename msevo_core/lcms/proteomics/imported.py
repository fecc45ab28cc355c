"""A search engine's identifications: mzTab, or a table."""

import contextlib
import math
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from msevo_core.chemistry import PROTON
from msevo_core.data import Run
from msevo_core.errors import MsevoError
from msevo_core.formatting import counted
from msevo_core.lcms.identities import Identity
from msevo_core.readers.formats import naming
from msevo_core.readers.inputs import Input
from msevo_core.readers.studies.matches import Match, matches_in, run_name
from msevo_core.sequencing.notation import peptide_in
from msevo_core.sequencing.peptides import WATER

_SAME_SCAN = 0.02
"""In minutes, as times are rounded."""
_SAME_ION, _SAME_PRECURSOR = 0.02, 1.1
"""In m/z. The instrument may have picked the second isotope."""
_MOST_Q = 0.05
_REJECTED = f"decoys, runners-up or matches with a q-value over {_MOST_Q}"


def read_identifications(path: Path, runs: Mapping[str, tuple[str, Run]]) -> tuple[list[Identity], list[str]]:
    """`runs` has the title and the run for each key. The notes count the rows that were not used."""
    with naming(source := Input(path)):
        if (rows := matches_in(source)) is None:
            raise MsevoError(
                "it is neither mzTab nor a table with the columns run, peptide, charge, and ms2_time or scan."
            )
        if not rows:
            raise MsevoError("it lists no peptide.")
        if not any(row.scan or row.position or math.isfinite(row.time) for row in rows):
            raise MsevoError("it has no column ms2_time or scan.")
        matches = [row for row in rows if not (row.decoy or row.rank > 1 or row.q_value > _MOST_Q)]
        if not matches:
            raise MsevoError(f"all its peptides are {_REJECTED}.")
        keys = {
            name: key
            for key, (title, run) in runs.items()
            for name in (title.casefold(), run_name(run.source.name))
        }
        # Comet writes a file for each run, and names it so.
        if unnamed := next(iter(runs)) if len(runs) == 1 else keys.get(run_name(path.name)):
            keys[""] = unnamed
        elif not any(match.run for match in matches):
            raise MsevoError("it has no column run, and is not named after one of the runs.")
        owners = {
            name: keys.get(name.casefold(), keys.get(run_name(name)))
            for name in {match.run for match in matches}
        }
        found: list[Identity] = []
        for key, (_, run) in runs.items():
            found += _placed([match for match in matches if owners[match.run] == key], key, run, path.name)
        if not any(owners.values()):
            raise MsevoError(f"its runs, such as '{matches[0].run[-60:]}', are not among these.")
        if not found:
            raise MsevoError("none of its peptides is of a spectrum in these runs.")
    notes = []
    if rejected := len(rows) - len(matches):
        notes.append(f"{counted(rejected, 'row')} of {_REJECTED} went unused.")
    if any(row.decoy for row in rows) and all(math.isnan(row.q_value) for row in rows):
        notes.append("it has decoys and no q-values. If it was not filtered, many of its peptides are wrong.")
    if lost := len(matches) - len(found):
        notes.append(f"{counted(lost, 'identification')} of other runs or spectra went unused.")
    return found, [f"{path.name}: {note}" for note in notes]


def _placed(matches: list[Match], key: str, run: Run, source: str) -> Iterator[Identity]:
    """By the spectrum that each names, or that has its time; failing that, by its own m/z and time.

    A spectrum of another precursor is never taken: the search may have counted those of another file.
    """
    scans, fragments = run.scans, run.msms_scans
    times, precursors, charges = (scans[name][fragments] for name in ("time", "precursor_mz", "charge"))
    numbered = {f"index={index}": place for place, index in enumerate(fragments.tolist())}
    numbered |= {f"scan={run.scan_number(index)}": place for place, index in enumerate(fragments.tolist())}
    latest = np.fmax.reduce([match.time for match in matches], initial=0.0)
    unit = 60.0 if latest > 2.0 * np.nanmax(scans["time"]) else 1.0
    for match in matches:
        time, stated = match.time / (1.0 if match.timed else unit), not math.isnan(match.mz)
        mz = match.mz if stated else _mz_of(match)
        fits = np.isin(charges, (0, match.charge)) | (match.charge == 0)
        # A scan number and a precursor that agree outweigh a time, whose unit may be wrong.
        certain = fits & (np.abs(precursors - mz) <= _SAME_ION)
        fits &= ~(np.abs(times - time) > _SAME_SCAN) | math.isnan(time)
        same = fits & ~(np.abs(precursors - mz) > _SAME_PRECURSOR)
        place = numbered.get(f"scan={match.scan}" if match.scan else f"index={match.position}")
        if (
            place is not None
            and not ((fits if not stated else same) | certain if match.scan else same)[place]
        ):
            place = None
        if place is None and not stated and math.isfinite(time):
            # Modifications that the table leaves out shift the mass, so a lone spectrum at that time will do.
            chosen = np.flatnonzero(same if same.any() else fits & (fits.sum() == 1))
            if chosen.size and (math.isfinite(mz) or np.ptp(precursors[chosen]) < _SAME_PRECURSOR):
                place = int(chosen[np.abs(times[chosen] - time).argmin()])
        if place is not None:
            time, mz = float(times[place]), float(precursors[place])
        if math.isfinite(mz + time):
            yield Identity(key, mz, match.charge, time, match.peptide, None, source)


def _mz_of(match: Match) -> float:
    with contextlib.suppress(MsevoError, ZeroDivisionError):
        return (sum(residue.mass for residue in peptide_in(match.peptide)) + WATER) / match.charge + PROTON
    return math.nan
