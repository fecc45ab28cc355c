"""Measuring every peak of a series beside its main peak, with no standards."""

import dataclasses
import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from msevo_core.assay.flags import NO_SIGNAL, OF_PEAKS, flags_where
from msevo_core.assay.injections import Injection
from msevo_core.assay.integrating import SHOWN_WIDTHS, absent, as_surveyed, between
from msevo_core.assay.measuring import peak_at
from msevo_core.assay.method import BLANK, AssayMethod, Compound, PeakTemplate
from msevo_core.assay.series import Measurement
from msevo_core.assay.shoulders import hidden_part
from msevo_core.assay.survey import InjectionSurvey
from msevo_core.assay.templates import template_like
from msevo_core.assay.tracking import Track, tracks_of
from msevo_core.deconvolution import Peak
from msevo_core.errors import MsevoError
from msevo_core.formatting import first_of, numbered

_MAIN_WITHIN, _NAMED_WITHIN = 0.05, 0.02
"""Shares of a stated time, by which its peak may be off where no window is given."""
_GROWN, _WIDENED = 3.0, 0.25
_DETECTABLE = 3.0
_NEARLY_EMPTY = 0.1
"""Of the largest total area in the series."""
_NEARLY = 0.7
"""Of the reporting threshold. A peak so large somewhere is measured everywhere."""


class Profiler:
    """`compounds` are the method's on the main peak's chromatogram, and then the unknowns that were found."""

    def __init__(
        self,
        injections: Sequence[Injection],
        surveys: Sequence[InjectionSurvey | None],
        method: AssayMethod,
        named: Sequence[Compound],
    ) -> None:
        self._injections, self._settings = injections, method.profile
        self._surveys = {row: survey for row, survey in enumerate(surveys) if survey}
        main, self._excluded = method.compound_named(method.profile.main), method.profile.excluded
        peaks = {
            row: [peak for peak in survey.fit.peaks if not self._is_excluded(peak.position, peak.position)]
            for row, survey in self._surveys.items()
        }
        mains = _main_peaks(
            main,
            {row: found for row, found in peaks.items() if injections[row].type != BLANK},
            [peak for row, found in peaks.items() if injections[row].type == BLANK for peak in found],
        )
        limits = method.profile.unknown_limit, method.profile.total_limit, *(one.limit for one in named)
        self._least_percent = max(min(filter(None, limits), default=0.0), method.profile.reporting_threshold)
        self._sign = math.copysign(1.0, next(iter(mains.values())).area)
        self._peaks = {
            row: [peak for peak in found if peak.area * self._sign > 0.0 and not _is_mostly_skimmed(peak)]
            for row, found in peaks.items()
        }
        self._totals = {row: sum(peak.area for peak in found) for row, found in self._peaks.items()}
        usual = float(np.median([peak.position for peak in mains.values()]))
        (first, *tracks), self._drifts = tracks_of(self._peaks, mains, usual)
        self._tracks, self.compounds = {main.name: first}, []
        for compound in named:
            if compound is main:
                compound = dataclasses.replace(main, time=_rounded(usual) if main.time is None else main.time)
            self.compounds.append(compound)
        self._name_tracks(
            [compound for compound in named if compound is not main], tracks, main.time or usual
        )
        self._add_unknowns(tracks, main, method)
        seen = [track for track in self._tracks.values() if track.peaks]
        # A named impurity that no injection shows alone is sought with its nearest neighbour's shape.
        self._shapes = {
            name: _clearest(min(seen, key=lambda other: (other is not track, abs(other.time - track.time))))
            for name, track in self._tracks.items()
        }

    def _is_excluded(self, start: float, end: float) -> bool:
        return any(low <= end and start <= high for low, high in self._excluded)

    def warnings(self) -> Iterator[str]:
        """Of signal that is in no peak, and so in no percentage."""
        for reason, what in (("hump", "A broad hump"), ("edge", "Signal that the run cuts off")):
            found = {
                self._injections[row].name: stretch.x_range
                for row, survey in self._surveys.items()
                for stretch in survey.fit.left_out
                if stretch.reason == reason
                and self._injections[row].type != BLANK
                and not self._is_excluded(*stretch.x_range)
            }
            if found:
                start, end = next(iter(found.values()))
                yield (
                    f"{what} is in no percentage: {start:.4g} to {end:.4g} in {first_of(list(found))}. "
                    "Check it, and exclude it if it is baseline."
                )

    def _name_tracks(self, named: Sequence[Compound], tracks: list[Track], stated: float) -> None:
        """Stated times are stretched as the main peak's is. Each takes its track out of the list, the
        nearest first."""
        main, pairs = self._tracks[self._settings.main], []
        for compound in named:
            if compound.time is None and compound.relative_time is None:
                raise MsevoError(f"{compound.name} needs a time or a relative time, as it has no standards.")
            time = main.time * (compound.relative_time or (compound.time or 0.0) / stated)
            if self._is_excluded(time, time):
                raise MsevoError(
                    f"{compound.name} is in an excluded stretch; remove it, or change the stretch."
                )
            self._tracks[compound.name] = Track(time, main.width)
            for track in tracks:
                if (miss := abs(track.time - time)) <= (
                    compound.window or max(track.width, _NAMED_WITHIN * time)
                ):
                    # A speck of noise at just that time is not to beat the real peak beside it.
                    pairs.append(
                        (
                            self._share(track) < _NEARLY * self._settings.reporting_threshold,
                            miss,
                            compound.name,
                            track,
                        )
                    )
        for *_, name, track in sorted(pairs, key=lambda pair: pair[:3]):
            if track in tracks and not self._tracks[name].peaks:
                self._tracks[name] = track
                tracks.remove(track)

    def _add_unknowns(self, tracks: Sequence[Track], main: Compound, method: AssayMethod) -> None:
        """One that was found before keeps its name, and so its corrections."""
        usual, earlier = (
            self._tracks[main.name].time,
            [compound for compound in method.compounds if compound.unknown],
        )
        large = sorted(
            (track for track in tracks if self._share(track) >= _NEARLY * self._settings.reporting_threshold),
            key=lambda track: track.time,
        )
        names = {}
        for old in earlier:
            misses = {
                track: usual * abs(self._relative(track) - (old.relative_time or 0.0)) / track.width
                for track in large
                if track not in names
            }
            if misses and misses[nearest := min(misses, key=misses.__getitem__)] < 0.5:
                names[nearest] = old
        taken, new = (
            [compound.name for compound in (*self.compounds, *names.values())],
            [track for track in large if track not in names],
        )
        labels = numbered([*taken, *(f"RRT {self._relative(track):.2f}" for track in new)])[len(taken) :]
        names |= {track: Compound(name=label, unknown=True) for track, label in zip(new, labels, strict=True)}
        for track in large:
            compound = dataclasses.replace(
                names[track],
                time=_rounded(track.time),
                relative_time=round(self._relative(track), 4),
                trace=main.trace,
                mz=main.mz,
            )
            self.compounds.append(compound)
            self._tracks[compound.name] = track

    def _relative(self, track: Track) -> float:
        main = self._tracks[self._settings.main]
        ratios = [
            peak.position / main.peaks[row].position for row, peak in track.peaks.items() if row in main.peaks
        ]
        return float(np.median(ratios or [track.time / main.time]))

    def _share(self, track: Track) -> float:
        """Its largest percentage in any injection but a blank."""
        rows = (row for row in track.peaks if self._injections[row].type != BLANK)
        return max((100.0 * track.peaks[row].area / self._totals[row] for row in rows), default=0.0)

    def measure(self, row: int) -> tuple[dict[str, Measurement], float]:
        """By compound; and the area of its other peaks."""
        if row not in self._surveys:
            return {name: Measurement(flags=(NO_SIGNAL,)) for name in self._tracks}, 0.0
        survey, corrections = self._surveys[row], self._injections[row].corrections
        tracked = {name: track.peaks[row] for name, track in self._tracks.items() if row in track.peaks}
        chosen = {
            name: peak
            for name, said in corrections.items()
            if said.time is not None and (peak := peak_at(self._peaks[row], said.time))
        }
        drawn = {name: said.ends for name, said in corrections.items() if said.ends}
        seen = {
            name: peak
            for name, peak in tracked.items()
            if name not in corrections and not _among(peak, chosen)
        } | chosen
        found = {name: _as_seen(survey, peak) for name, peak in seen.items()}
        if main := seen.get(name := self._settings.main):
            found[name] = dataclasses.replace(found[name], flags=found[name].flags + self._doubts_on(main))
        found |= {name: between(survey, *ends, self._sign) for name, ends in drawn.items()}
        rest = [
            peak
            for peak in self._peaks[row]
            if not (
                _among(peak, tracked)
                or _among(peak, chosen)
                or any(low <= peak.position <= high for low, high in drawn.values())
            )
        ]
        for name in self._shapes:
            if name in found or name in tracked or (name in corrections and corrections[name].time is None):
                continue
            found[name], host = self._hidden(row, name, seen)
            if host and (whole := found[host].area):
                found[host] = dataclasses.replace(
                    found[host], area=max(whole - (found[name].area or 0.0), 0.0)
                )
        for name, track in self._tracks.items():
            found.setdefault(
                name, absent(survey, self._drifts[row].in_injection(track.time), SHOWN_WIDTHS * track.width)
            )
        return {name: self._beside_blanks(name, found[name], row) for name in self._tracks}, sum(
            abs(peak.area) for peak in rest
        )

    def _doubts_on(self, main: Peak) -> tuple[str, ...]:
        track = self._tracks[self._settings.main]
        return flags_where(
            shifted=abs(main.position - track.time) > max(track.width, 0.5 * _MAIN_WITHIN * track.time),
            too_weak=0.0 < (main.signal_to_noise or 0.0) * self._least_percent / 100.0 < _DETECTABLE,
        )

    def _hidden(self, row: int, name: str, seen: Mapping[str, Peak]) -> tuple[Measurement, str]:
        """With the compound whose area took it in, if any."""
        time = self._drifts[row].in_injection(self._tracks[name].time)
        over = [other for other, peak in seen.items() if (peak.start or 0.0) <= time <= (peak.end or 0.0)]
        host = max(over, key=lambda other: abs(seen[other].curve(np.array([time]))[0]), default="")
        clear, shape = self._shapes[name]
        found, known = (
            hidden_part(self._surveys[row], shape, time, seen.get(host)),
            host and self._tracks[host].peaks.get(clear),
        )
        if (
            known
            and not _is_like(seen[host], known)
            and (found.height or 0.0) < abs(seen[host].curve(np.array([time]))[0])
        ):
            return dataclasses.replace(
                absent(self._surveys[row], time, SHOWN_WIDTHS * shape.width), flags=("covered",)
            ), ""
        return found, host

    def _beside_blanks(self, name: str, found: Measurement, row: int) -> Measurement:
        blanks = [
            abs(peak.area)
            for other, peak in self._tracks[name].peaks.items()
            if self._injections[other].type == BLANK
        ]
        doubtful = (
            found.area and self._injections[row].type != BLANK and max(blanks, default=0.0) > 0.5 * found.area
        )
        return dataclasses.replace(found, flags=(*found.flags, "in_blank")) if doubtful else found


def _main_peaks(
    main: Compound, peaks: Mapping[int, Sequence[Peak]], blanks: Sequence[Peak]
) -> dict[int, Peak]:
    time = _main_time(main, peaks, blanks) if main.time is None else main.time
    if not (mains := _largest_near(time, main, peaks)):
        raise MsevoError(f"No injection has a peak for {main.name}; check its time, and what is excluded.")
    return mains


def _main_time(main: Compound, peaks: Mapping[int, Sequence[Peak]], blanks: Sequence[Peak]) -> float:
    """Where the series most exceeds its blanks. Each injection has one vote, and a nearly empty one less."""
    totals = {row: sum(abs(peak.area) for peak in found) for row, found in peaks.items()}
    least = _NEARLY_EMPTY * max(totals.values(), default=0.0)

    def excess(peak: Peak) -> float:
        shared = (abs(blank.area) for blank in blanks if abs(blank.position - peak.position) < peak.fwhm)
        return abs(peak.area) - 2.0 * max(shared, default=0.0)

    def votes(time: float) -> float:
        found = _largest_near(time, main, peaks)
        return sum(excess(peak) / (max(totals[row], least) or 1.0) for row, peak in found.items())

    times: list[float] = []
    largest = (max(found, key=excess) for found in peaks.values() if found)
    for peak in sorted(largest, key=excess, reverse=True):
        if not any(_is_near(peak, time, main) for time in times):
            times.append(peak.position)
    return max(times, key=votes, default=0.0)


def _largest_near(time: float, main: Compound, peaks: Mapping[int, Sequence[Peak]]) -> dict[int, Peak]:
    near = {row: [peak for peak in found if _is_near(peak, time, main)] for row, found in peaks.items()}
    return {row: max(found, key=lambda peak: abs(peak.area)) for row, found in near.items() if found}


def _is_near(peak: Peak, time: float, main: Compound) -> bool:
    return abs(peak.position - time) <= (main.window or max(peak.fwhm, _MAIN_WITHIN * time))


def _is_mostly_skimmed(peak: Peak) -> bool:
    """Only its tip shows above a tail, so it is better sought as a shoulder."""
    return "baseline" in peak.flags and peak.errors.get("area", 0.0) > abs(peak.area)


def _clearest(track: Track) -> tuple[int, PeakTemplate]:
    row, peak = max(
        track.peaks.items(),
        key=lambda seen: ("shoulder" not in seen[1].flags, seen[1].signal_to_noise or 0.0),
    )
    return row, template_like(peak)


def _is_like(host: Peak, known: Peak) -> bool:
    """A peak that has grown much has changed its shape too, and the change would pass for a low shoulder."""
    return host.area / known.area < _GROWN and abs(math.log(host.fwhm / known.fwhm)) < _WIDENED


def _as_seen(survey: InjectionSurvey, peak: Peak) -> Measurement:
    flags = tuple(code for code in peak.flags if code in (*OF_PEAKS, "overlap", "baseline"))
    return dataclasses.replace(as_surveyed(survey, peak, 0.0, dropped=False), flags=flags)


def _among(peak: Peak, peaks: Mapping[str, Peak]) -> bool:
    return any(peak is other for other in peaks.values())


def _rounded(time: float) -> float:
    return float(f"{time:.5g}")
