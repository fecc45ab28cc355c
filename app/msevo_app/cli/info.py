"""Say what a file or a project holds."""

import argparse
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Any

from msevo_app.cli import flags, output
from msevo_core.data import Run, Trace
from msevo_core.formatting import plain
from msevo_core.readers.formats import name_of, read_input
from msevo_core.readers.inputs import Input
from msevo_core.readers.projects import is_project

if TYPE_CHECKING:
    from msevo_core.project import Project
    from msevo_core.workflow.analysis import Summary

_INPUTS = {"traces": "trace", "runs": "run", "sample_sets": "samples"}


def declare(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE")
    flags.declare_json(parser)
    flags.declare_reading(parser)


def run(options: argparse.Namespace) -> int:
    if is_project(options.file):
        record, lines = _described_project(options.file)
    else:
        lines = []
        content = read_input(Input(options.file), flags.read_options(options), keep_points=False)
        record = {
            "format": content.source.format,
            "spectra": _spectra([] if content.run is None else [content.run]),
            "traces": list(map(_trace, content.traces)),
            "sha256": content.source.sha256,
            "warnings": [*content.notes, *content.remarks],
        }
    if options.json:
        print(output.as_json(record))
    else:
        _show(options.file, record)
        for line in lines:
            print(line)
    return output.DONE


def _spectra(runs: list[Run]) -> dict[str, Any]:
    times = [time for run in runs for time in run.time_range or ()]
    return {
        "count": sum(map(len, runs)),
        "kinds": dict(
            sum(
                (Counter({name: kind.size for name, kind in run.kinds.items()}) for run in runs),
                Counter[str](),
            )
        ),
        "time_range": [min(times), max(times)] if times else None,
        "max_intensity": max((top for run in runs if (top := run.max_intensity) is not None), default=None),
    }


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


def _described_project(path: Path) -> tuple[dict[str, Any], list[str]]:
    # These bring in every analysis, which a file of measurements should not wait for.
    from msevo_core.project import load_project
    from msevo_core.project.storage import FORMAT
    from msevo_core.workflow.analysis import ANALYSES

    project = load_project(path)
    stored = {analysis: list(analysis.summaries(project)) for analysis in ANALYSES.values()}
    record = {"format": FORMAT} | _project(project, [item for items in stored.values() for item in items])
    return record, [line for analysis, items in stored.items() for line in analysis.describe(project, items)]


def _project(project: "Project", summaries: list["Summary"]) -> dict[str, Any]:
    traces = project.traces
    return {
        "spectra": _spectra([item.run for item in project.runs.values()]),
        "traces": [_trace(item.trace) | {"name": item.title} for item in traces.values()],
        "items": [
            {"id": key, "kind": kind, "name": item.title, "source": item.data.source.name}
            for section, kind in _INPUTS.items()
            for key, item in project.parts.get(section, {}).items()
        ],
        "results": list(map(_result, summaries)),
        "warnings": project.missing,
    }


def _result(summary: "Summary") -> dict[str, Any]:
    item = {} if summary.item is None else {"item": summary.item}
    return {
        "id": summary.id,
        "kind": summary.kind,
        **item,
        "out_of_date": summary.out_of_date,
        **summary.facts,
    }


def _show(path: Path, record: dict[str, Any]) -> None:
    print(f"{name_of(path)}: {record['format']}")
    if count := (spectra := record["spectra"])["count"]:
        times = (
            " from {} to {} min".format(*map(plain, spectra["time_range"])) if spectra["time_range"] else ""
        )
        print(
            f"{count} {'spectrum' if count == 1 else 'spectra'}{times}, "
            f"highest intensity {plain(spectra['max_intensity'])}"
        )
    if len(spectra["kinds"]) > 1:
        print(
            "Kinds of scans: " + "; ".join(f"{name} ({count:,})" for name, count in spectra["kinds"].items())
        )
    output.print_warnings(record.get("warnings", ()))
    if not record["traces"]:
        return
    rows = (
        [
            trace["name"],
            str(trace["points"]),
            *map(plain, trace["x_range"] or [None, None]),
            trace["x_unit"] or "",
            plain(trace["max_intensity"]),
        ]
        for trace in record["traces"]
    )
    output.print_table(["Trace", "Points", "From", "To", "Unit", "Highest"], rows)
