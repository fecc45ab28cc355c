"""Upgrading what earlier versions stored. It happens in memory: the file changes only when the user saves.

To change the format, append a step here, and add a project saved by the new version to tests/projects.
"""

from collections.abc import Callable
from typing import Any

Records = dict[str, Any]
"""The file's records as plain values: by section, and within a section of items by id."""


def _add_alignment(records: Records) -> Records:
    return records | {"warps": {}, "alignment": {}}


def _add_lcms(records: Records) -> Records:
    return records | {"features": {}, "lcms": {}}


def _add_sample_sets(records: Records) -> Records:
    return records | {"sample_sets": {}}


def _add_sequences(records: Records) -> Records:
    return records | {"sequences": {}}


def _add_studies(records: Records) -> Records:
    return records | {"studies": {}}


def _add_measured_areas(records: Records) -> Records:
    """Until version 7 every area was that of a formula. The other new keys may be absent."""
    for item in records["fits"].values():
        for peak in item["fit"]["peaks"]:
            peak["model_area"] = peak["area"]
    return records


STEPS: list[Callable[[Records], Records]] = [
    _add_alignment,
    _add_lcms,
    _add_sample_sets,
    _add_sequences,
    _add_studies,
    _add_measured_areas,
]
"""The first takes version 1 to version 2, and so on."""


def current() -> int:
    return 1 + len(STEPS)


def upgraded(records: Records, version: int) -> Records:
    for step in STEPS[version - 1 :]:
        records = step(records)
    return records
