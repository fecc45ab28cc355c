"""The report of components."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from msevo_core.components import Component, Separation
from msevo_core.components.library import Library
from msevo_core.components.report import columns, msp
from msevo_core.components.result import FLAGS
from msevo_core.components.viewing import baseline_under
from msevo_core.data import Run, Trace
from msevo_core.deconvolution import Fit
from msevo_core.files import StrPath
from msevo_core.formatting import axis_title, counted
from msevo_core.reports.charts import FAINT, INK, MODEL, Chart, Series, colour_of
from msevo_core.reports.report import Chapter, Provenance, Report, by_settings, paragraph, settings_rows
from msevo_core.reports.tables import Table

_MOST_SPECTRA, _LABELLED_IONS, _COMPONENTS_A_CHART = 24, 5, 40
_UNEXPLAINED = 0.2


@dataclass(frozen=True, eq=False)
class Reported:
    run: Run
    separation: Separation
    references: Mapping[str, Run] = field(default_factory=dict)
    """The library, the alkanes and the standards."""
    fits: Sequence[tuple[Trace, Fit]] = ()
    """Of its chromatograms, whose peaks get a purity."""


class ComponentReport(Report):
    title = "Components"
    suffixes = (*Report.suffixes, msp.SUFFIX)

    def __init__(self, runs: Sequence[Reported]) -> None:
        self._runs, self._named = runs, [(entry.run.source.name, entry.separation) for entry in runs]

    def sections(self) -> Iterator[Chapter]:
        for entry, named in zip(self._runs, self._named, strict=True):
            found, listings = entry.separation, (columns.components([named]), _purity([entry]))
            tables = [
                listing.printed(listing.name * (listing.name == "Purity"))
                for listing in listings
                if listing.rows
            ]
            yield Chapter(
                named[0],
                [*summary_of(found), *notes_on(found)],
                tables,
                warnings_of(found),
                _chromatograms(entry),
            )

    def appendix(self) -> Iterator[Chapter]:
        for entry in self._runs:
            numbered = sorted(
                enumerate(entry.separation.components, 1),
                key=lambda pair: (not pair[1].name, -pair[1].areas.sum()),
            )
            if shown := sorted(
                numbered[: max(_MOST_SPECTRA, sum(bool(pair[1].name) for pair in numbered))],
                key=lambda pair: pair[0],
            ):
                line = (
                    "Those of the named and the largest components."
                    + " Beneath each is its best match." * ("library" in entry.references)
                )
                yield Chapter(
                    f"Spectra in {entry.run.source.name}",
                    [line],
                    charts=[_spectrum(entry, *pair) for pair in shown],
                )

    def tables(self) -> list[Table]:
        further = (columns.spectra(self._named), columns.matches(self._named), _purity(self._runs))
        return [
            columns.components(self._named).table(),
            *(listing.table() for listing in further if listing.rows),
        ]

    def save(self, path: StrPath) -> None:
        if Path(path).suffix.lower() == msp.SUFFIX:
            msp.write_msp(Path(path), self._named)
        else:
            super().save(path)

    def provenance(self) -> Provenance:
        used = {role for entry in self._runs for role in entry.references}
        method = paragraph(
            "Each channel was modelled as its own baseline plus non-negative amounts of common elution "
            "profiles, "
            "each a split Pearson peak with an exponential tail. The profiles were fitted by weighted least "
            "squares with variable projection, and added for as long as the misfit near them fell clearly.",
            "standards" in used and "The spectra of standards settled what overlapping components share.",
            "library" in used
            and "Spectra were matched by the cosine of √(m/z × intensity), over the scanned masses.",
            any(found.alkanes for _, found in self._named)
            and "Retention indices are linear (van den Dool and Kratz 1963).",
            any(found.marks for _, found in self._named) and "Some components were edited or named by hand.",
        )
        return Provenance(
            [run.source for entry in self._runs for run in (entry.run, *entry.references.values())],
            [method],
            by_settings((name, settings_rows(found.settings)) for name, found in self._named),
            versions=[found.version for _, found in self._named],
        )

    def record(self) -> dict[str, Any]:
        return {"runs": [_record(entry) for entry in self._runs]}


def summary_of(found: Separation) -> Iterator[str]:
    yield (
        f"{counted(len(found.components), 'component')}."
        + f" {found.unlisted} more are too weak, or were removed." * bool(found.unlisted)
    )
    if found.alkanes:
        yield f"Indices from C{found.alkanes[0][0]} to C{found.alkanes[-1][0]}."


def notes_on(found: Separation) -> Iterator[str]:
    for code, flag in FLAGS.items():
        if count := sum(code in component.flags for component in found.components):
            yield f"{flag.label.capitalize()} ({counted(count, 'component')}): {flag.meaning}"


def warnings_of(found: Separation) -> list[str]:
    return [f"{found.unexplained:.0%} of the signal around its peaks is in no component."] * (
        found.unexplained > _UNEXPLAINED
    )


def _purity(runs: Sequence[Reported]) -> Any:
    return columns.purity([(*fit, entry.separation) for entry in runs for fit in entry.fits])


def _record(entry: Reported) -> dict[str, Any]:
    found, name = entry.separation, entry.run.source.name
    listing = columns.components([(name, found)]).without("source", "component", "best_match", "score")
    return {
        "source": name,
        "channel_unit": "nm" if found.optical else "m/z",
        "components": [
            record
            | {
                "spectrum": {"channels": component.channels.tolist(), "areas": component.areas.tolist()},
                "matches": [
                    {column.key: column.value(match) for column in columns.MATCH}
                    for match in component.matches
                ],
            }
            for component, record in zip(found.components, listing.records(), strict=True)
        ],
        "unlisted": found.unlisted,
        "alkanes": [{"carbons": carbons, "time": time} for carbons, time in found.alkanes],
        "purity": _purity([entry]).records(),
        "warnings": warnings_of(found),
    }


def _chromatograms(entry: Reported) -> Iterator[Chart]:
    """In stretches, so that small components can be seen."""
    components, trace = entry.separation.components, entry.run.chromatogram()
    x, y = trace.points()
    y = y - baseline_under(x, y, entry.separation)
    for numbers in (
        np.array_split(np.arange(len(components)), -(-len(components) // _COMPONENTS_A_CHART))
        if components
        else ()
    ):
        shown = [components[number] for number in numbers]
        inside = (x >= min(component.times[0] for component in shown)) & (
            x <= max(component.times[-1] for component in shown)
        )
        series = [
            Series.line(
                x[inside],
                y[inside],
                FAINT,
                "Summed signal above its baseline",
            )
        ]
        series += [
            Series.line(component.times, component.profile, colour_of(number))
            for number, component in zip(numbers, shown, strict=True)
        ]
        series.append(
            Series.texts(
                [component.time for component in shown],
                [component.profile.max() for component in shown],
                [str(number + 1) for number in numbers],
            )
        )
        yield Chart("", axis_title("min"), "Signal", series, 0.3)


def _spectrum(entry: Reported, number: int, component: Component) -> Chart:
    heights, title = (
        100.0 * component.areas / component.areas.max(),
        f"{number}. {component.name or f'{component.time:.3f} min'}",
    )
    if entry.separation.optical:
        return Chart(title, axis_title("nm"), "%", [Series.line(component.channels, heights, INK)], 0.5)
    tall, shown = np.argsort(-heights)[:_LABELLED_IONS], heights > 0.1
    series = [
        Series.sticks(component.channels[shown], heights[shown], INK),
        Series.texts(component.channels[tall], heights[tall], [f"{mz:g}" for mz in component.channels[tall]]),
    ]
    if component.matches and "library" in entry.references:
        match = component.matches[0]
        mz, intensity = Library.of(entry.references["library"]).spectrum(match.entry)
        series.append(
            Series.sticks(
                mz, -100.0 * intensity / intensity.max(), MODEL, f"{match.name[:30]}, {match.score:.2f}"
            )
        )
    return Chart(title, axis_title("m/z"), "%", series, 0.5)
