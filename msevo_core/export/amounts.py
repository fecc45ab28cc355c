"""Features and amounts as tables and as JSON."""

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from msevo_core.errors import MsevoError
from msevo_core.export.tables import Cell, Table, leaves, nullable, write_tables
from msevo_core.files import StrPath
from msevo_core.lcms import ORIGINS, Amounts, Features
from msevo_core.lcms.result import DETECTED, FILLED, NOT_FOUND
from msevo_core.plain import to_plain

TABLES = ("samples", "features", "long", "runs")
_MEASURES = ("mz", "charge", "time", "area", "area_error", "height", "fwhm", "quality", "isotopes")
_HEADINGS = ("m/z", "charge", "time (min)")
_PLACE = ("feature", *_HEADINGS, "split unevenly")
_FEATURE_HEADINGS = (*_HEADINGS, "area", "area error", "height", "fwhm (min)", "fit quality", "isotopes")


def export_features(path: StrPath, features: Features) -> None:
    rows = (list(each.values()) for each in _feature_records(features))
    facts = _facts(features) | {"warnings": " ".join(features.warnings)}
    settings = [*facts.items(), *leaves(to_plain(features.settings), "features")]
    write_tables(
        Path(path),
        [
            Table("Features", (*_FEATURE_HEADINGS, "origin"), rows),
            Table("Settings", ("setting", "value"), settings),
        ],
    )


def export_amounts(
    path: StrPath, amounts: Amounts, groups: Sequence[str] = (), table: str = "samples"
) -> None:
    """By suffix. A workbook gets every table; a text file gets samples, features, long or runs."""
    if table not in TABLES or len(groups) not in (0, len(amounts.names)):
        raise MsevoError(
            f"An export needs a group for each run or none, and one of the tables {', '.join(TABLES)}."
        )
    names, labels, groups = _distinct(amounts.names), _labels(amounts), groups or [""] * len(amounts.names)
    areas, runs = amounts.areas, _run_records(amounts, groups)
    places = [
        [label, *place, "yes" if uneven else "no"]
        for label, place, uneven in zip(
            labels, amounts.compounds.tolist(), amounts.unevenly_split, strict=True
        )
    ]
    origins = np.array(ORIGINS)[amounts.origins].tolist()
    tables = {
        "samples": Table(
            "Samples",
            ("sample", "group", *labels),
            ([name, group, *row] for name, group, row in zip(names, groups, areas.T.tolist(), strict=True)),
        ),
        "features": Table(
            "Features",
            (*_PLACE, *names, *(f"{name} origin" for name in names)),
            (
                [*place, *row, *origin]
                for place, row, origin in zip(places, areas.tolist(), origins, strict=True)
            ),
        ),
        "long": Table(
            "Each value",
            (
                *_PLACE,
                "run",
                "origin",
                "area",
                "area error",
                "time in run (min)",
                "fit quality",
            ),
            _long(amounts, places, names, origins),
        ),
        "runs": Table("Runs", list(runs[0]), (list(each.values()) for each in runs)),
    }
    if Path(path).suffix.lower() != ".xlsx":
        write_tables(Path(path), [tables[table]])
        return
    parts = {
        "features": amounts.features[0].settings,
        "linking": amounts.links.settings,
        "normalisation": amounts.normalisation,
    }
    settings = [row for name, part in parts.items() for row in leaves(to_plain(part), name)]
    settings += [("seed", amounts.links.seed), *(("warning", each) for each in amounts.warnings)]
    write_tables(Path(path), [*tables.values(), Table("Settings", ("setting", "value"), settings)])


def features_record(features: Features) -> dict[str, Any]:
    return {"features": _feature_records(features), "warnings": list(features.warnings), **_facts(features)}


def amounts_record(amounts: Amounts, groups: Sequence[str]) -> dict[str, Any]:
    columns = (
        nullable(amounts.areas),
        nullable(amounts.area_errors),
        np.array(ORIGINS)[amounts.origins].tolist(),
    )
    keys = ("mz", "charge", "time", "areas", "area_errors", "origins", "unevenly_split")
    return {
        "runs": list(amounts.names),
        "features": [
            dict(zip(keys, (*place, *rest), strict=True))
            for place, *rest in zip(
                amounts.compounds.tolist(), *columns, amounts.unevenly_split.tolist(), strict=True
            )
        ],
        "run_details": _run_records(amounts, groups),
        "normalisation": amounts.normalisation.by,
        "warnings": list(amounts.warnings),
    }


def _feature_records(features: Features) -> list[dict[str, Any]]:
    table = features.table[features.table["origin"] != NOT_FOUND]
    columns = [*(nullable(table[name]) for name in _MEASURES), np.array(ORIGINS)[table["origin"]].tolist()]
    return [dict(zip((*_MEASURES, "origin"), row, strict=True)) for row in zip(*columns, strict=True)]


def _facts(features: Features) -> dict[str, Any]:
    return {
        "compounds": features.compounds,
        "polarity": {1: "positive", -1: "negative"}.get(features.polarity),
        "tolerance": str(features.character.tolerance),
        "shape": features.character.shape,
        "seconds": features.seconds,
        "version": features.version,
    }


def _run_records(amounts: Amounts, groups: Sequence[str]) -> list[dict[str, Any]]:
    return [
        {
            "name": name,
            "group": groups[index] or None,
            "detected": int((amounts.origins[:, index] == DETECTED).sum()),
            "filled_in": int((amounts.origins[:, index] == FILLED).sum()),
            "not_found": int((amounts.origins[:, index] == NOT_FOUND).sum()),
            "factor": float(amounts.factors[index]),
            "time_scatter": amounts.links.placements[index].scatter,
            "ppm_offset": amounts.links.placements[index].ppm,
            **_facts(amounts.features[index]),
        }
        for index, name in enumerate(amounts.names)
    ]


def _labels(amounts: Amounts) -> list[str]:
    return _distinct(
        [f"{mz:.4f} z{charge} {time:.2f} min" for mz, charge, time in amounts.compounds.tolist()]
    )


def _distinct(names: Sequence[str]) -> list[str]:
    seen: Counter[str] = Counter()
    numbered = []
    for name in names:
        seen[name] += 1
        numbered.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return numbered


def _long(
    amounts: Amounts, places: Sequence[list[Cell]], names: Sequence[str], origins: Sequence[list[str]]
) -> Iterator[list[Cell]]:
    times = np.where(np.isfinite(amounts.areas), amounts.column("time"), np.nan)
    values = np.dstack((amounts.areas, amounts.area_errors, times, amounts.column("quality")))
    for place, origin, rows in zip(places, origins, values, strict=True):
        yield from (
            [*place, name, own, *row] for name, own, row in zip(names, origin, rows.tolist(), strict=True)
        )
