"""A calibration as tables and as JSON."""

import dataclasses
from pathlib import Path
from typing import Any

from msevo_core.calibration import Calibration, Reading
from msevo_core.export.tables import Table, write_tables
from msevo_core.files import StrPath


def export_calibration(path: StrPath, calibration: Calibration) -> None:
    """By suffix. Every row carries the line, so that a CSV file stands alone."""
    shared = {"unit": calibration.settings.unit, **dataclasses.asdict(calibration.line)}
    shared["warnings"] = " ".join(calibration.warnings)
    rows = [_reading(reading) | shared for reading in calibration.readings]
    write_tables(Path(path), [Table("Calibration", list(rows[0]), [list(row.values()) for row in rows])])


def calibration_record(calibration: Calibration) -> dict[str, Any]:
    return {
        "position": calibration.position,
        "unit": calibration.settings.unit or None,
        "line": dataclasses.asdict(calibration.line),
        "samples": [_reading(reading) for reading in calibration.readings],
        "warnings": list(calibration.warnings),
    }


def _reading(reading: Reading) -> dict[str, Any]:
    peak = reading.peak
    return {
        "sample": reading.sample.name,
        "given": reading.sample.concentration,
        "position": peak.position if peak else None,
        "area": peak.area if peak else None,
        "area_error": peak.errors.get("area") if peak else None,
        "concentration": reading.concentration,
        "concentration_error": reading.error,
    }
