"""Say what a file or a project holds."""

import argparse
from pathlib import Path
from typing import Any

from msevo_app.cli import common, output
from msevo_core.data import Run, Trace
from msevo_core.export.alignments import alignment_record
from msevo_core.export.fits import fit_record
from msevo_core.export.panels import discovery_record
from msevo_core.export.studies import study_record
from msevo_core.formatting import counted, plain
from msevo_core.project import Project, is_project, load_project
from msevo_core.project.lcms_set import LcmsSet
from msevo_core.project.run_set import RunSet
from msevo_core.project.storage import FORMAT
from msevo_core.readers.formats import name_of, read_input
from msevo_core.readers.inputs import Input


def declare(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE")
    common.declare_json(parser)
    common.declare_reading(parser)


def run(options: argparse.Namespace) -> int:
    if is_project(options.file):
        record = _project(load_project(options.file))
    else:
        content = read_input(Input(options.file), common.read_options(options), keep_points=False)
        record = {
            "format": content.source.format,
            "spectra": _spectra([] if content.run is None else [content.run]),
            "traces": list(map(_trace, content.traces)),
            "sha256": content.source.sha256,
            "warnings": list(content.notes),
        }
    if options.json:
        print(output.as_json(record))
    else:
        _show(options.file, record)
    return output.DONE


def _spectra(runs: list[Run]) -> dict[str, Any]:
    times = [time for run in runs for time in run.time_range or ()]
    return {
        "count": sum(map(len, runs)),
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


def _project(project: Project) -> dict[str, Any]:
    traces, runs = project.traces, RunSet(project)
    return {
        "format": FORMAT,
        "spectra": _spectra([item.run for item in project.runs.values()]),
        "traces": [_trace(item.trace) | {"name": item.title} for item in traces.values()],
        "items": [
            {"id": key, "kind": "trace", "name": item.title, "source": item.trace.source.name}
            for key, item in traces.items()
        ]
        + [
            {"id": key, "kind": "run", "name": item.title, "source": item.run.source.name}
            for key, item in project.runs.items()
        ]
        + [
            {"id": key, "kind": "samples", "name": item.title, "source": item.samples.source.name}
            for key, item in project.sample_sets.items()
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
        ]
        + [
            {"id": key, "kind": "warp", "item": key, "out_of_date": runs.out_of_date(key)}
            | alignment_record(runs.title(key), runs.total(key), item.alignment, points=False)
            for key, item in runs.members.items()
            if item.alignment is not None
        ]
        + [
            {"id": key, "kind": "panel", "item": key, "out_of_date": item.out_of_date}
            | discovery_record(item.result)
            for key, item in project.sample_sets.items()
            if item.result is not None
        ]
        + [
            {"id": key, "kind": "sequences", "item": key, "count": len(each.records)}
            for key, each in project.sequences.items()
            if each.records
        ]
        + [
            {"id": key, "kind": "study", "item": key} | study_record(each.result)
            for key, each in project.studies.items()
            if each.result is not None
        ]
        + _lcms_results(LcmsSet(project)),
    }


def _lcms_results(runs: LcmsSet) -> list[dict[str, Any]]:
    results = [
        {
            "id": key,
            "kind": "features",
            "item": key,
            "out_of_date": not runs.is_current(key),
            "count": len(found),
        }
        for key, found in runs.project.features.items()
    ]
    if (amounts := runs.amounts) is not None:
        facts = {"runs": list(amounts.names), "count": len(amounts.compounds)}
        results.append({"id": "amounts", "kind": "amounts", "out_of_date": bool(runs.staleness)} | facts)
    return results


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
    output.print_warnings(record.get("warnings", ()))
    results = record.get("results", [])
    if warps := [each for each in results if each["kind"] == "warp"]:
        trusted = sum(each["trusted"] and not each["out_of_date"] for each in warps)
        print(f"{counted(len(warps), 'aligned run')}, {trusted} trusted and up to date")
    for each in (each for each in results if each["kind"] == "amounts"):
        stale = " (out of date)" * each["out_of_date"]
        print(f"Amounts of {counted(each['count'], 'feature')} in {counted(len(each['runs']), 'run')}{stale}")
    for each in (each for each in results if each["kind"] == "panel"):
        print(f"A panel of {counted(len(each['peaks']), 'peak')}{' (out of date)' * each['out_of_date']}")
    for each in (each for each in results if each["kind"] == "sequences"):
        print(f"Sequences of {counted(each['count'], 'spectrum')}")
    for each in (each for each in results if each["kind"] == "study"):
        print(f"A study of {counted(each['runs'], 'run')}")
    if not record["traces"]:
        return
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
    if fits := [each for each in results if each["kind"] == "fit"]:
        titles = {item["id"]: item["name"] for item in record["items"]}
        rows = (
            [
                titles[each["item"]],
                each["name"] + " (out of date)" * each["out_of_date"],
                str(len(each["peaks"])),
                plain(each["rmse"], 4),
            ]
            for each in fits
        )
        print()
        output.print_table(["Trace", "Result", "Peaks", "RMSE"], rows)
