"""The report of one LC-MS run's features."""

from collections.abc import Iterator
from typing import Any

from msevo_core.data import Source
from msevo_core.formatting import counted
from msevo_core.lcms import Features
from msevo_core.lcms.report import columns, figures, methods
from msevo_core.lcms.report.columns import LEGEND, MARKS
from msevo_core.lcms.result import NOT_FOUND
from msevo_core.reports.columns import Listing
from msevo_core.reports.report import Chapter, Provenance, Report, settings_rows
from msevo_core.reports.tables import Table


class FeaturesReport(Report):
    """A report on the features of one LC-MS run. `save` writes a workbook or a text file.

    Parameters
    ----------
    features
        The result of `find_features`.
    source
        The file that the run came from.
    """

    title = "LC-MS features"

    def __init__(self, features: Features, source: Source) -> None:
        self._features, self._source = features, source
        self._found = features.table[features.table["origin"] != NOT_FOUND]

    def sections(self) -> Iterator[Chapter]:
        tolerance = self._features.statistics.tolerance
        lines = [f"{counted(len(self._found), 'feature')}, with a tolerance of {tolerance}."]
        lines += coverage_words(self._features)
        if any(MARKS[origin] for origin in self._found["origin"]):
            lines.append(LEGEND)
        table = columns.features(self._found).without("height", "isotopes", "origin").printed(in_print=100)
        yield Chapter(
            self._source.name, lines, [table], self._features.warnings, figures.of_features(self._found)
        )

    def tables(self) -> list[Table]:
        return [columns.features(self._found).table(), columns.unexplained(self._features).table()]

    def provenance(self) -> Provenance:
        features = self._features
        settings = {"": settings_rows(features.settings, "features.")}
        return Provenance(
            [self._source], [methods.of_features([features])], settings, versions=[features.version]
        )

    def record(self) -> dict[str, Any]:
        return {
            "features": columns.features(self._found).records(),
            "unexplained": columns.unexplained(self._features).records(),
            "warnings": list(self._features.warnings),
            **Listing("", columns.FEATURE_FACTS, [self._features]).records()[0],
        }


def coverage_words(features: Features) -> list[str]:
    if features.explained is None or features.unexplained is None:
        return []
    left = "".join(
        f" The tallest peak left is at m/z {mz:.4f} and {time:.2f} min."
        for mz, time, _ in features.unexplained[:1].tolist()
    )
    return [f"They explain {features.explained:.0%} of the peak-like signal.{left}"]
