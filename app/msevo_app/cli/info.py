"""Say what a file or a project holds."""

import argparse
from pathlib import Path
from typing import Any

from msevo_app.cli import common, output
from msevo_app.formatting import plain
from msevo_core.data import Trace
from msevo_core.export.fits import fit_record
from msevo_core.project import Project, is_project, load_project
from msevo_core.project.storage import FORMAT
from msevo_core.readers import read

_NO_SPECTRA = {"count": 0, "time_range": None, "max_intensity": None}


def declare(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE")
    common.declare_json(parser)
    common.declare_reading(parser)


def run(options: argparse.Namespace) -> int:
    if is_project(options.file):
        record = _project(load_project(options.file))
    else:
        content = read(options.file, common.read_options(options))
        record = {
            "format": content.source.format,
            "spectra": _NO_SPECTRA,
            "traces": list(map(_trace, content.traces)),
        }
    if options.json:
        print(output.as_json(record))
    else:
        _show(options.file, record)
    return output.DONE


def _trace(trace: Trace) -> dict[str, Any]:
    x, y = trace.points()
    return {
        "name": trace.name,
        "points": trace.x.size,
        "x_range": [float(x[0]), float(x[-1])] if x.size else None,
        "x_unit": trace.x_unit or None,
        "y_unit": trace.y_unit or None,
        "max_intensity": float(y.max()) if y.size else None,
    }


def _project(project: Project) -> dict[str, Any]:
    traces = project.traces
    return {
        "format": FORMAT,
        "spectra": _NO_SPECTRA,
        "traces": [_trace(item.trace) | {"name": item.title} for item in traces.values()],
        "items": [
            {"id": key, "kind": "trace", "name": item.title, "source": item.trace.source.name}
            for key, item in traces.items()
        ],
        "results": [
            {
                "id": key,
                "kind": "fit",
                "name": item.title,
                "item": item.trace_id,
                "out_of_date": item.out_of_date,
            }
            | fit_record(traces[item.trace_id].trace, item.fit)
            for key, item in project.fits.items()
        ],
    }


def _show(path: Path, record: dict[str, Any]) -> None:
    print(f"{path.name}: {record['format']}")
    rows = (
        [
            each["name"],
            str(each["points"]),
            *map(plain, each["x_range"] or [None, None]),
            each["x_unit"] or "",
            plain(each["max_intensity"]),
        ]
        for each in record["traces"]
    )
    output.print_table(["Trace", "Points", "From", "To", "Unit", "Highest"], rows)
    if record.get("results"):
        titles = {item["id"]: item["name"] for item in record["items"]}
        rows = (
            [
                titles[each["item"]],
                each["name"] + " (out of date)" * each["out_of_date"],
                str(len(each["peaks"])),
                plain(each["rmse"], 4),
            ]
            for each in record["results"]
        )
        print()
        output.print_table(["Trace", "Result", "Peaks", "RMSE"], rows)
