"""Compare the amounts of every feature across LC-MS runs."""

import argparse
from pathlib import Path

import numpy as np

from msevo_app.cli import common, lcms, output
from msevo_app.cli.output import Skipped
from msevo_app.formatting import MISSING, fixed, rounded
from msevo_app.lcms_summary import LEGEND, MARKS, summary_of
from msevo_core import MsevoError
from msevo_core.export.amounts import TABLES, amounts_record, export_amounts
from msevo_core.lcms import Amounts, LinkSettings, Normalisation
from msevo_core.project.lcms_set import LcmsSet
from msevo_core.project.quantifying import quantify_runs


def declare(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("files", nargs="+", type=Path, metavar="RUN", help="runs, folders or a project")
    add("--groups", metavar="A,A,B,B", help="one for each run; default their folders, if those differ")
    common.declare_settings(parser, LinkSettings)
    common.declare_settings(parser, Normalisation, {"by": "normalise"})
    add(
        "--table",
        choices=TABLES,
        default=TABLES[0],
        help="which table --out writes to a text file; default %(default)s",
    )
    lcms.declare(parser)


def run(options: argparse.Namespace) -> int:
    common.check_output(options.out, options.files)
    skipped: list[Skipped] = []
    with common.adding_to(options.project) as target:
        runs, paths = lcms.read_runs(options.files, options, target.project, skipped)
        runs = _set_up(runs, paths, options)
        with common.workers_for(options) as workers, output.progress_bar("Quantifying") as report:
            outcome = quantify_runs(runs, options.seed, workers, report)
        skipped += [Skipped(paths[key].name, str(error)) for key, error in outcome.refusals.items()]
        runs = LcmsSet(outcome.added_to(runs.project))
        if (amounts := runs.amounts) is None:
            raise output.nothing_done(skipped)
        target.save(runs.project)
    groups = [runs.setup.groups.get(key, "") for key in runs.members]
    return common.finish(
        options,
        amounts_record(amounts, groups),
        skipped,
        lambda path: export_amounts(path, amounts, groups, options.table),
        lambda: _show(amounts),
    )


def _set_up(runs: LcmsSet, paths: dict[str, Path], options: argparse.Namespace) -> LcmsSet:
    normalising = common.given_settings(options, Normalisation)
    if "standard_mz" in normalising:
        normalising.setdefault("by", "standard")
    runs = LcmsSet(runs.with_settings("linking", **common.given_settings(options, LinkSettings)))
    runs = LcmsSet(runs.with_settings("normalisation", **normalising))
    folders = {key: path.resolve().parent.name for key, path in paths.items()}
    groups = (folders if len(set(folders.values())) > 1 else {}) | dict(runs.setup.groups)
    if options.groups is not None:
        if len(given := [each.strip() for each in options.groups.split(",")]) != len(paths):
            raise MsevoError(f"--groups names {len(given)} groups, but {len(paths)} runs were read.")
        groups |= dict(zip(paths, given, strict=True))
    return LcmsSet(runs.with_setup(groups=groups))


def _show(amounts: Amounts) -> None:
    rows = (
        [
            fixed(mz, 4),
            str(charge),
            fixed(time, 3),
            *(
                rounded(area, error) + MARKS[origin] if np.isfinite(area) else MISSING
                for area, error, origin in zip(areas, errors, origins, strict=True)
            ),
        ]
        for (mz, charge, time), areas, errors, origins in zip(
            amounts.compounds.tolist(), amounts.areas, amounts.area_errors, amounts.origins, strict=True
        )
    )
    output.print_table(["m/z", "Charge", "Time (min)", *amounts.names], rows)
    print(LEGEND, *summary_of(amounts), sep="\n")
    output.print_warnings(amounts.warnings)
