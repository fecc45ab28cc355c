"""What the fitted networks are told of a cleavage, of a bond in a peptide, and of the whole peptide."""

import math

import numpy as np

from msevo_core.arrays import Floats, Ints
from msevo_core.compiled import borrowing, inlined, kernel
from msevo_core.sequencing.kernels.tables import (
    AMMONIA,
    CO,
    HAS_ISOTOPE,
    IS_ISOTOPE,
    LETTERS,
    LEVEL,
    NEUTRON,
    PHOSPHORIC_ACID,
    PORTION,
    PROTON,
    STRENGTH,
    WATER,
    Codes,
    Letters,
    Peaks,
    Singles,
    find,
    length_of,
    level_at,
)

ION_NAMES = (
    "y",
    "b",
    "y²⁺",
    "b²⁺",
    "a",
    "y−H₂O",
    "y−NH₃",
    "b−H₂O",
    "b−NH₃",
    "y²⁺−H₂O",
    "y²⁺−NH₃",
    "b²⁺−H₂O",
    "y³⁺",
    "b³⁺",
    "y+1",
    "b+1",
    "y²⁺+1",
)
FROM_END = np.array([name[0] == "y" for name in ION_NAMES])
CHARGES = np.array([2 if "²" in name else 3 if "³" in name else 1 for name in ION_NAMES])
SHIFTS = WATER * FROM_END + np.array(
    [
        -CO * (name == "a") - WATER * ("H₂O" in name) - AMMONIA * ("NH₃" in name) + NEUTRON * ("+1" in name)
        for name in ION_NAMES
    ]
)
IONS, MAIN_IONS = len(ION_NAMES), 4
EXPLAINED_GAIN = 18.0
"""The network learns from near misses. This keeps it from preferring a far one that explains little."""

_KINDS = len(LETTERS)
_CONTEXT = 2 * IONS + 3 * MAIN_IONS
NODE_FEATURES = _FLANKS = _CONTEXT + 10
_FURTHER = _FLANKS + 2 * _KINDS
_NEARBY = _FURTHER + 12
_WHOLE = _NEARBY + 23
BOND_FEATURES = _WHOLE + 16
_K, _H, _R = (LETTERS.index(letter) for letter in "KHR")
_CLASSES = np.array(
    [
        next((k for k, letters in enumerate(("P", "KRH", "DE", "VLFMYW")) if letter in letters), 4)
        for letter in LETTERS
    ]
)
_IMMONIUM, _LOSS_DOUBT = PROTON - CO, 0.1
_TELLING = np.array([letter in "PVLQEMHFYWC" for letter in LETTERS])


@borrowing
def ion_mz(ion: int, prefix: float, suffix: float) -> float:
    return ((suffix if FROM_END[ion] else prefix) + SHIFTS[ion]) / CHARGES[ion] + PROTON


@borrowing
def match_ions(peaks: Peaks, prefix: float, suffix: float, charge: int, found: Ints) -> None:
    for ion in range(IONS):
        found[ion] = find(peaks, ion_mz(ion, prefix, suffix)) if CHARGES[ion] <= charge else -1


@borrowing
def describe_cleavage(
    peaks: Peaks, prefix: float, suffix: float, charge: int, found: Ints, row: Singles
) -> None:
    for ion in range(IONS):
        peak = found[ion]
        if peak >= 0:
            mz = ion_mz(ion, prefix, suffix)
            row[2 * ion] = peaks.facts[peak, LEVEL]
            row[2 * ion + 1] = 1.0 - math.sqrt(abs(peaks.mz[peak] - mz) / (peaks.da + peaks.share * mz))
            if ion < MAIN_IONS:
                at, extra_charge = 2 * IONS + 3 * ion, CHARGES[ion] - 1
                row[at] = peaks.facts[peak, STRENGTH]
                row[at + 1] = (
                    peaks.facts[peak, HAS_ISOTOPE + extra_charge]
                    - (1 - extra_charge) * peaks.facts[peak, HAS_ISOTOPE + 1]
                )
                row[at + 2] = max(peaks.facts[peak, IS_ISOTOPE], peaks.facts[peak, IS_ISOTOPE + 1])
    count = len(peaks.facts)
    row[_CONTEXT + min(charge, 4) - 1] = 1.0
    row[_CONTEXT + 4], row[_CONTEXT + 5] = min(prefix / 800.0, 3.0), min(suffix / 800.0, 3.0)
    row[_CONTEXT + 6], row[_CONTEXT + 7] = prefix / (prefix + suffix), math.log(count / 100.0)
    row[_CONTEXT + 8] = not peaks.mz[0] - 1.0 < suffix + WATER + PROTON < peaks.mz[count - 1] + 1.0
    row[_CONTEXT + 9] = not peaks.mz[0] - 1.0 < prefix + PROTON < peaks.mz[count - 1] + 1.0


@borrowing
def as_seen(peaks: Peaks, mass: float, water: float) -> float:
    """A phosphorylated fragment's mass, less phosphoric acid if more of it is seen so."""
    gain = -_LOSS_DOUBT
    for charge in (1, 2):
        gain += level_at(peaks, (mass + water - PHOSPHORIC_ACID) / charge + PROTON)
        gain -= level_at(peaks, (mass + water) / charge + PROTON)
    return mass - PHOSPHORIC_ACID * (gain > 0.0)


@inlined
def immonium_levels(peaks: Peaks, letters: Letters) -> Floats:
    levels = np.empty(letters.masses.size)
    for code in range(levels.size):
        levels[code] = level_at(peaks, letters.masses[code] + _IMMONIUM)
    return levels


@borrowing
def count_basic(basic: Ints, place: int, kind: int) -> None:
    """Running counts of arginine, and of lysine and histidine."""
    basic[place + 1, 0] = basic[place, 0] + (kind == _R)
    basic[place + 1, 1] = basic[place, 1] + (kind in (_K, _H))


@kernel
def cleavages(peaks: Peaks, suffixes: Floats, total: float, charge: int) -> Singles:
    rows, found = np.zeros((suffixes.size, NODE_FEATURES), dtype=np.float32), np.empty(IONS, dtype=np.int64)
    for k in range(suffixes.size):
        match_ions(peaks, total - suffixes[k], suffixes[k], charge, found)
        describe_cleavage(peaks, total - suffixes[k], suffixes[k], charge, found, rows[k])
    return rows


@kernel
def bonds(
    peaks: Peaks,
    letters: Letters,
    peptides: Codes,
    charge: int,
    misses: Floats,
    keys: Ints,
    numbers: Ints,
    count: int,
    rows: Singles,
) -> tuple[Ints, Floats, int]:
    """For each peptide the numbers of its own row and its bonds' rows, then zeros; and what each explains.

    Peptides share most of their bonds, so a row is made once. `keys` and `numbers` are the hash table of the
    `count` rows so far, and new ones go into `rows`. `misses` has each precursor's isotope error and miss.
    """
    result, explained, first = np.zeros(peptides.shape, dtype=np.int64), np.zeros(peptides.shape), count
    found, owners = (
        np.empty((peptides.shape[1], IONS), dtype=np.int64),
        np.empty(len(peaks.facts), dtype=np.int64),
    )
    prefixes, basic = np.zeros(peptides.shape[1] + 1), np.zeros((peptides.shape[1] + 1, 2), dtype=np.int64)
    seen, immonium = np.empty((peptides.shape[1], 2)), immonium_levels(peaks, letters)
    for index in range(len(peptides)):
        peptide = peptides[index]
        length = length_of(peptide)
        first_labile, last_labile = length, -1
        for i in range(length):
            if letters.labile[peptide[i]]:
                first_labile, last_labile = min(first_labile, i), i
            prefixes[i + 1] = prefixes[i] + letters.masses[peptide[i]]
            count_basic(basic, i, letters.kinds[peptide[i]])
        for i in range(1, length):
            prefix, suffix = prefixes[i], prefixes[length] - prefixes[i]
            seen[i, 0] = as_seen(peaks, prefix, 0.0) if first_labile < i else prefix
            seen[i, 1] = as_seen(peaks, suffix, WATER) if last_labile >= i else suffix
            match_ions(peaks, seen[i, 0], seen[i, 1], charge, found[i])
        # No peak is explained twice: it goes to the likeliest type of ion.
        owners[:] = -1
        for ion in range(IONS):
            for i in range(1, length):
                peak = found[i, ion]
                if peak >= 0 and owners[peak] >= 0:
                    found[i, ion] = -1
                elif peak >= 0:
                    owners[peak] = i
                    explained[index, i] += peaks.facts[peak, PORTION]
        for i in range(1, length):
            key = int(seen[i, 0] * 5e3 + 0.5) * 0x2545F4914F6CDD1D + int(seen[i, 1] * 5e3 + 0.5)
            key = 2 * key + (seen[i, 0] < prefixes[i])
            for j in range(i - 2, i + 2):
                key = (key ^ (key >> 31)) * 0x5851F42D4C957F2D + (peptide[j] if 0 <= j < length else -1)
            for ion in range(IONS):
                key = 3 * key + (found[i, ion] >= 0)
            key = (key * 1021 + basic[i, 0]) * 1021 + basic[i, 1]
            key = ((key * 1021 + basic[length, 0]) * 1021 + basic[length, 1]) * 0x2545F4914F6CDD1D | 1
            slot = (key >> 33) & (keys.size - 1)
            while keys[slot] != 0 and keys[slot] != key:
                slot = (slot + 1) & (keys.size - 1)
            if keys[slot] == 0:
                keys[slot], numbers[slot], row = key, count, rows[count - first]
                row[:] = 0.0
                describe_cleavage(peaks, seen[i, 0], seen[i, 1], charge, found[i], row)
                describe_surroundings(
                    peaks, letters, peptide, length, i, prefixes, basic, charge, immonium, row
                )
                count += 1
            result[index, i] = numbers[slot]
        result[index, 0], row = count, rows[count - first]
        row[:] = 0.0
        _whole(peaks, letters, peptide, length, charge, owners, immonium, row)
        row[_WHOLE + 1], row[_WHOLE + 2] = 3.0 * explained[index].sum(), math.sqrt(abs(misses[index, 1]))
        row[_WHOLE + 3], row[_WHOLE + 4] = misses[index, 0] != 0.0, misses[index, 0] == 1.0
        count += 1
    return result, explained, count


@borrowing
def describe_surroundings(
    peaks: Peaks,
    letters: Letters,
    peptide: Codes,
    length: int,
    i: int,
    prefixes: Floats,
    basic: Ints,
    charge: int,
    immonium: Floats,
    row: Singles,
) -> None:
    total = prefixes[length]
    for side in range(2):
        near, far, step = i - 1 + side, i - 2 + 3 * side, 2 * side - 1
        row[_FLANKS + side * _KINDS + letters.kinds[peptide[near]]] = 1.0
        row[_FURTHER + 6 * side + (_CLASSES[letters.kinds[peptide[far]]] if 0 <= far < length else 5)] = 1.0
        at, prefix = _NEARBY + 8 * side, prefixes[i + step]
        row[at] = letters.variable[peptide[near]]
        for k in range(2):
            row[at + 1 + k] = min(basic[length, k] - basic[i, k] if side else basic[i, k], 2)
        for ion in range(3 if 0 <= far < length else 0):
            row[at + 3 + ion] = level_at(peaks, ion_mz(ion, prefix, total - prefix))
        y_peak, other = (
            find(peaks, ion_mz(0, 0.0, total - prefixes[i])),
            find(peaks, ion_mz(0, 0.0, total - prefix)),
        )
        if y_peak >= 0 and other >= 0:
            # The step between two y ions is free of the error that they share.
            miss = abs(peaks.mz[y_peak] - peaks.mz[other] - (prefix - prefixes[i])) / (
                peaks.da + peaks.share * peaks.mz[y_peak]
            )
            row[at + 6] = 1.0 - math.sqrt(miss)
        if 0 <= far < length:
            row[at + 7] = level_at(peaks, prefixes[i + 1 + side] - prefixes[i - 2 + side] + PROTON)
    pair = prefixes[i + 1] - prefixes[i - 1] + PROTON
    row[_NEARBY + 16], row[_NEARBY + 17] = level_at(peaks, pair), level_at(peaks, pair - CO)
    row[_NEARBY + 18], row[_NEARBY + 19] = level_at(peaks, pair - WATER), level_at(peaks, pair - AMMONIA)
    row[_NEARBY + 20] = min(max(charge - basic[length, 0] - 0.5 * basic[length, 1], -1.0), 2.0)
    row[_NEARBY + 21], row[_NEARBY + 22] = immonium[peptide[i - 1]], immonium[peptide[i]]


@borrowing
def _whole(
    peaks: Peaks,
    letters: Letters,
    peptide: Codes,
    length: int,
    charge: int,
    owners: Ints,
    immonium: Floats,
    row: Singles,
) -> None:
    present, last = 0, letters.kinds[peptide[length - 1]]
    row[_WHOLE], row[_CONTEXT + min(charge, 4) - 1], row[_WHOLE + 5] = 1.0, 1.0, length / 15.0
    row[_WHOLE + 6], row[_WHOLE + 7] = last == _K, last == _R
    for i in range(length):
        kind = letters.kinds[peptide[i]]
        present |= 1 << kind
        row[_WHOLE + 8] += 0.5 * (i < length - 1 and kind in (_K, _R))
        row[_WHOLE + 9] += 0.5 * (kind in (_K, _R, _H))
        row[_WHOLE + 10] += 0.15 * (letters.priors[peptide[i]] + 2.8)
    for code in range(immonium.size):
        kind = letters.kinds[code]
        if _TELLING[kind] and letters.places[code, 1] and letters.variable[code] == 0.0:
            row[_WHOLE + 11 + ((present >> kind) & 1)] += immonium[code]
    for peak in range(owners.size):
        if owners[peak] < 0 and peaks.mz[peak] > 350.0 and peaks.facts[peak, IS_ISOTOPE] == 0.0:
            row[_WHOLE + 13] += 0.3 * peaks.facts[peak, LEVEL] ** 3
    row[_WHOLE + 13] = math.sqrt(row[_WHOLE + 13])
    for length_of_ion in range(4, 7):
        for start in range(1, length - length_of_ion):
            mz = PROTON
            for i in range(start, start + length_of_ion):
                mz += letters.masses[peptide[i]]
            peak = find(peaks, mz)
            if peak >= 0 and owners[peak] < 0:
                row[_WHOLE + 14] += 0.5 * peaks.facts[peak, LEVEL]
    row[_WHOLE + 15] = math.log(len(peaks.facts) / 100.0)
