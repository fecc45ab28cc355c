"""Many spectra from one file. Only a row for each is in memory; their points are read when wanted."""

import dataclasses
import json
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from msevo_core.arrays import Floats, Ints, Records
from msevo_core.data.centroids import is_centroided
from msevo_core.data.copies import SLAB
from msevo_core.data.derived import Derived
from msevo_core.data.points import Points, PointWriter
from msevo_core.data.scan_kinds import kinds_in, usual_kind
from msevo_core.data.spectrum import ANALYSER, OPTICAL, Spectrum
from msevo_core.data.trace import Source, Trace
from msevo_core.digests import digest_of
from msevo_core.errors import MsevoError
from msevo_core.formatting import listed

INDEX = ("scans", "labels")
_SCAN_NUMBER = re.compile(r'(?i)\b(?:scans?|scanId|spectrum)(?:=|": ")(\d{1,15})|\.(\d{1,15})\.\2\.\d\b')
SCAN = np.dtype(
    [
        ("start", np.int64),
        ("count", np.int64),
        ("level", np.int16),
        ("time", np.float64),
        ("end_time", np.float64),
        ("precursor_mz", np.float64),
        ("charge", np.int16),
        ("polarity", np.int8),
        ("centroided", np.int8),
        ("total", np.float64),
        ("highest", np.float64),
        ("isolation_low", np.float64),
        ("isolation_high", np.float64),
        ("scan_low", np.float32),
        ("scan_high", np.float32),
        ("activation", "S8"),
        ("kind", "S32"),
    ]
)
"""What is unknown is NaN; or empty text, 0 for a charge or polarity, and −1 for `centroided`."""
_NATIVE_ID = "native id"
_BAND_POINTS = 64


@dataclass(frozen=True, eq=False)
class Run:
    """The spectra of one file, in its order. `spectrum`, `between` and `chromatogram` read their points.

    Attributes
    ----------
    scans
        A row for each spectrum: its `level`, `time` in minutes, `precursor_mz`, `charge` and more.
    source
        The file that it was read from.
    survey
        Which of its `kinds` of scans analyses use. By default, the ordinary ones of the lowest MS level.
    """

    scans: Records
    labels: tuple[str, ...]
    """For each spectrum, a JSON object with its title and its other fields."""
    points: Points
    """Their m/z and intensities, end to end. A large run's stay on the disk."""
    source: Source = Source()  # noqa: RUF009
    survey: str = ""

    @classmethod
    def of(
        cls,
        spectra: Iterable[Spectrum],
        folder: Path | None = None,
        *,
        keep_points: bool = True,
        name: str = "",
    ) -> "Run":
        """Takes one spectrum at a time. Once their points are many, they go to a file in `folder`,
        which remembers the `name` of their source.
        """
        rows, labels, size = [], [], 0
        with PointWriter(folder, name) as writer:
            for spectrum in spectra:
                rows.append(_row(spectrum, size))
                native = {_NATIVE_ID: spectrum.native_id} if spectrum.native_id else {}
                labels.append(json.dumps({**spectrum.fields, "title": spectrum.title, **native}))
                size += spectrum.mz.size
                if keep_points:
                    writer.add(spectrum.mz, spectrum.intensity)
            summary = cls(np.array(rows, dtype=SCAN), tuple(labels), Points(size))
            writer.index = summary.index
        return cls(summary.scans, summary.labels, writer.points) if keep_points else summary

    @classmethod
    def indexed(cls, index: Mapping[str, np.ndarray], points: Points, source: Source) -> "Run":
        labels = index["labels"].tobytes().decode("ascii").splitlines()
        if len(labels) != len(index["scans"]):
            raise ValueError("each scan needs a label")
        if (scans := index["scans"]).dtype != SCAN:  # older files lack the later columns
            stored, scans = (
                scans,
                np.full(len(scans), np.array(_row(Spectrum(np.zeros(0), np.zeros(0)), 0), SCAN)),
            )
            scans[list(stored.dtype.names or ())] = stored
        return cls(scans, tuple(labels), points, source)

    @property
    def index(self) -> dict[str, np.ndarray]:
        """The scans and labels, as they are stored."""
        return {
            "scans": self.scans,
            "labels": np.frombuffer("\n".join(self.labels).encode("ascii"), np.uint8),
        }

    @cached_property
    def content_digest(self) -> str:
        return content_digest(self.points, self.index)

    @cached_property
    def derived(self) -> Derived:
        return Derived()

    def __len__(self) -> int:
        return len(self.scans)

    @property
    def time_range(self) -> tuple[float, float] | None:
        times = np.append(self.scans["time"], self.scans["end_time"])
        times = times[np.isfinite(times)]
        return (float(times.min()), float(times.max())) if times.size else None

    @property
    def max_intensity(self) -> float | None:
        highest = self.scans["highest"][np.isfinite(self.scans["highest"])]
        return float(highest.max()) if highest.size else None

    def title_of(self, index: int) -> str:
        return json.loads(self.labels[index])["title"]

    def analyser_of(self, index: int) -> str:
        """The kind that recorded a scan, if the file says."""
        return json.loads(self.labels[index]).get(ANALYSER, "")

    def scan_number(self, index: int) -> int | None:
        """The instrument's own number for a scan, if the file states one."""
        found = _SCAN_NUMBER.search(self.labels[index])
        return int(found[1] or found[2]) if found else None

    def shown_number(self, index: int) -> int:
        """The scan number, or else its place in the file, counted from one."""
        return index + 1 if (number := self.scan_number(index)) is None else number

    def spectrum(self, index: int) -> Spectrum:
        if not 0 <= index < len(self):
            raise MsevoError(f"{self.source.name} has no spectrum {index + 1}; it has {len(self)}.")
        scan = dict(zip(SCAN.names or (), self.scans[index].tolist(), strict=True))
        with self.points.opened() as columns:
            mz, intensity = (column[scan["start"] : scan["start"] + scan["count"]] for column in columns)
        known = {
            name: None if math.isnan(scan[name]) else scan[name]
            for name in ("time", "end_time", "precursor_mz")
        }
        windows: dict[str, Any] = {
            f"{name}_window": None
            if math.isnan(scan[f"{name}_low"])
            else (scan[f"{name}_low"], scan[f"{name}_high"])
            for name in ("isolation", "scan")
        }
        fields = json.loads(self.labels[index])
        return Spectrum(
            mz,
            intensity,
            title=fields.pop("title"),
            level=scan["level"],
            charge=scan["charge"] or None,
            polarity=scan["polarity"] or None,
            centroided=None if scan["centroided"] < 0 else bool(scan["centroided"]),
            native_id=fields.pop(_NATIVE_ID, ""),
            fields=fields,
            activation=scan["activation"].decode(errors="replace"),
            kind=scan["kind"].decode(errors="replace"),
            **known,
            **windows,
        )

    def slabs(self) -> Iterator[tuple[Ints, Floats, Floats]]:
        """All points, a bounded number at a time: the index of each one's scan, its m/z and its intensity."""
        start = 0
        for mz, intensity in self.points.slabs():
            edges = np.clip(np.append(self.scans["start"], self.points.size) - start, 0, mz.size)
            yield np.repeat(np.arange(len(self)), np.diff(edges)), mz, intensity
            start += mz.size

    def between(self, low: float, high: float) -> tuple[Ints, Floats, Floats]:
        """Every point in a range of m/z, in the form of `slabs`."""
        found: list[tuple[Ints, Floats, Floats]] = [(np.zeros(0, dtype=np.int64), np.zeros(0), np.zeros(0))]
        for scans, mz, intensity in self.slabs():
            inside = (mz >= low) & (mz <= high)
            found.append((scans[inside], mz[inside], intensity[inside]))
        scans, masses, intensities = (np.concatenate(parts) for parts in zip(*found, strict=True))
        return scans, masses, intensities

    @cached_property
    def msms_scans(self) -> Ints:
        return np.flatnonzero(self.scans["level"] > 1)

    @cached_property
    def kinds(self) -> dict[str, Ints]:
        """The indices of its timed scans by kind, such as `full scan`, `SIM`, `lock mass`, `UV` or `MS2`."""
        return {} if self.is_library else kinds_in(self.scans)

    @property
    def is_library(self) -> bool:
        """The times of its spectra are then of many separations."""
        return self.source.format == "MSP"

    def using(self, kind: str) -> "Run":
        """The same run, for analyses to use this kind of its scans. A part of the name will do."""
        exact = [name for name in self.kinds if name.lower() == kind.lower()]
        matches = exact or [
            name for name in self.kinds if kind.lower().replace("-", "–") in name.lower().replace("-", "–")
        ]
        if len(matches) != 1:
            has = listed(f"'{name}'" for name in self.kinds) or "no timed scans"
            raise MsevoError(
                f"{self.source.name or 'The run'} has no one kind of scans called '{kind}'; it has {has}."
            )
        usual = dataclasses.replace(self, survey="")
        same = np.array_equal(usual.survey_scans(), self.kinds[matches[0]])
        return usual if same else dataclasses.replace(self, survey=matches[0])

    def survey_scans(self, polarity: int | None = None) -> Ints:
        """Those of one kind and polarity. Where polarity switches, positive unless that is rare."""
        return self._survey(polarity)[1]

    @property
    def survey_kind(self) -> str:
        return self._survey(None)[0]

    def unused_scans(self, polarity: int | None = None) -> str:
        """A sentence on the other kinds of MS1 or SRM scans that it has; empty if there are none."""
        name, used = self._survey(polarity)
        sign = self.scans["polarity"][used[0]] if used.size else 0
        others = [
            f"{count:,} '{other}'"
            for other, kind in self.kinds.items()
            if other != name
            and (self.scans["level"][kind[0]] == 1 or name[:3] == other[:3] == "SRM")
            and (count := np.count_nonzero(sign * self.scans["polarity"][kind] >= 0))
        ]
        if not (others and used.size):
            return ""
        level = "SRM" if name.startswith("SRM") else "MS1"
        return f"Of its {level} scans, {used.size:,} '{name}' are used; {listed(others)} are not."

    def _survey(self, polarity: int | None) -> tuple[str, Ints]:
        signs = self.scans["polarity"]
        kinds = {self.survey: self.kinds[self.survey]} if self.survey in self.kinds else self.kinds
        if polarity is None and self.switches_polarity and kinds:
            level = self.scans["level"][kinds[usual_kind(self.scans, kinds)][0]]
            alike = signs[
                np.concatenate([kind for kind in kinds.values() if self.scans["level"][kind[0]] == level])
            ]
            # Not just the commoner: one scan more or less would decide, differently for the runs of a batch.
            polarity = None if not alike.any() else -1 if 3 * alike.sum() < -alike.size else 1
        if polarity is not None:
            kinds = {
                name: kept for name, kind in kinds.items() if (kept := kind[signs[kind] == polarity]).size
            }
        if not kinds:
            return "", np.zeros(0, dtype=np.int64)
        return (name := usual_kind(self.scans, kinds)), kinds[name]

    @cached_property
    def is_series(self) -> bool:
        """Whether it follows a separation in time, with MS1 or UV scans."""
        survey = self.survey_scans()
        return bool(survey.size > 1 and self.scans["level"][survey[0]] <= 1)

    @cached_property
    def has_fragments(self) -> bool:
        """Whether it has MS/MS spectra with a precursor."""
        return bool(((self.scans["level"] > 1) & (self.scans["precursor_mz"] > 0.0)).any())

    @property
    def switches_polarity(self) -> bool:
        return bool(self.scans["polarity"].min(initial=0) < 0 < self.scans["polarity"].max(initial=0))

    def chromatogram(self, mz_range: tuple[float, float] | None = None, polarity: int | None = None) -> Trace:
        """Each survey scan's summed intensity, in a range of m/z or over all. Polarity is 1 or −1."""
        scans, (kind, chosen) = self.scans, self._survey(polarity)
        if chosen.size < 2:
            which = "" if polarity is None else " of that polarity"
            raise MsevoError(
                f"{self.source.name} has no series of timed scans{which}, so it gives no chromatogram."
            )
        optical = scans["level"][chosen[0]] == OPTICAL
        if optical and mz_range is not None and mz_range[0] == mz_range[1]:
            return self.absorbance(mz_range[0])
        if mz_range is None:
            name, sums = "total absorbance" if optical else "total ion current", scans["total"]
        elif mz_range[0] <= mz_range[1]:
            where, _, intensity = self.between(*mz_range)
            name = f"{'nm' if optical else 'm/z'} {mz_range[0]:g}–{mz_range[1]:g}"
            sums = np.bincount(where, intensity, len(self))
        else:
            raise MsevoError("A range of m/z must run from a lower number to a higher.")
        if not optical and (self.survey or self.unused_scans(polarity)):
            name += f", {kind}"
        if self.switches_polarity and not optical:
            name += ", positive" if scans["polarity"][chosen[0]] > 0 else ", negative"
        return Trace(scans["time"][chosen], sums[chosen], name, "min", "", self.source)

    def absorbance(self, wavelength: float, bandwidth: float = 0.0) -> Trace:
        """A diode array's chromatogram at a wavelength in nm: interpolated, or the mean over a band."""
        arrays = {name: kind for name, kind in self.kinds.items() if self.scans["level"][kind[0]] == OPTICAL}
        if not arrays:
            raise MsevoError(f"{self.source.name} has no series of UV spectra.")
        chosen = arrays[
            self.survey if self.survey in arrays else max(arrays, key=lambda name: arrays[name].size)
        ]
        band = wavelength + abs(bandwidth) * ((np.arange(_BAND_POINTS) + 0.5) / _BAND_POINTS - 0.5)
        values, first = np.full(chosen.size, np.nan), self.spectrum(int(chosen[0]))
        for place, (x, y) in enumerate(self.each_spectrum(chosen)):
            if x.size:
                order = np.argsort(x, kind="stable")
                values[place] = np.interp(band, x[order], y[order], left=np.nan, right=np.nan).mean()
        name = f"{wavelength:g} nm" + (f", {abs(bandwidth):g} nm wide" if bandwidth else "")
        if np.isnan(values).all():
            covers = f"{first.mz.min():g} to {first.mz.max():g} nm" if first.mz.size else "no wavelength"
            raise MsevoError(f"{self.source.name} has no signal at {name}; it covers {covers}.")
        return Trace(
            self.scans["time"][chosen], values, name, "min", first.fields.get("unit", ""), self.source
        )

    def each_spectrum(self, scans: Ints) -> Iterator[tuple[Floats, Floats]]:
        """The points of these scans. They are read a slab at a time, as reading each alone is slow."""
        starts, counts = self.scans["start"][scans].tolist(), self.scans["count"][scans].tolist()
        low = high = 0
        end, slab = max(np.add(starts, counts), default=0), [np.zeros(0)] * 2
        with self.points.opened() as columns:
            for start, count in zip(starts, counts, strict=True):
                if not low <= start <= start + count <= high:
                    low, high = start, min(start + max(count, SLAB), end)
                    slab = [column[low:high] for column in columns]
                mz, intensity = (column[start - low : start - low + count] for column in slab)
                yield mz, intensity

    def profile(self, index: int) -> Trace:
        """One spectrum as a trace, in which peaks can be fitted unless it is centroided."""
        return as_trace(self.spectrum(index), f"spectrum {index + 1}", self.source)


def as_trace(spectrum: Spectrum, name: str, source: Source) -> Trace:
    unit = "nm" if spectrum.level == OPTICAL else "m/z"
    return Trace(spectrum.mz, spectrum.intensity, name, unit, "", source, centroided=is_centroided(spectrum))


def content_digest(points: Points, index: Mapping[str, np.ndarray]) -> str:
    """Stored run files are named by it and checked against it, so it must never change."""
    return digest_of(points, {name: index[name] for name in INDEX})


def _row(spectrum: Spectrum, start: int) -> tuple[object, ...]:
    spectrum.check()
    known = (
        math.nan if number is None else number
        for number in (spectrum.time, spectrum.end_time, spectrum.precursor_mz)
    )
    with np.errstate(all="ignore"):
        total, highest = np.nansum(spectrum.intensity), np.fmax.reduce(spectrum.intensity, initial=math.nan)
    centroided = -1 if spectrum.centroided is None else spectrum.centroided
    return (
        start,
        spectrum.mz.size,
        spectrum.level,
        *known,
        spectrum.charge or 0,
        spectrum.polarity or 0,
        centroided,
        total,
        highest,
        *(spectrum.isolation_window or (math.nan, math.nan)),
        *(spectrum.scan_window or (math.nan, math.nan)),
        spectrum.activation.encode(),
        spectrum.kind.encode(),
    )
