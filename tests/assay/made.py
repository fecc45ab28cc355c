"""Small simulated sequences."""

import numpy as np

from msevo_core.assay import AssayMethod, Compound, Injection
from msevo_core.reports.tables import Table, write_table
from msevo_core.simulation.sequences import injection

TIMES = {"a": 2.0, "b": 2.11, "c": 2.24}
RESPONSES = np.array([10.0, 3.0, 6.0])
METHOD = AssayMethod(
    compounds=tuple(Compound(name=name, time=time, unit="mM") for name, time in TIMES.items())
)


def mixture(name, seed, amounts, kind="sample", extra=(), **options):
    """`extra` are the times and areas of peaks that are no compound."""
    times, areas = (
        [*TIMES.values(), *(time for time, _ in extra)],
        [*(RESPONSES * amounts), *(area for _, area in extra)],
    )
    known = {name: amount for name, amount in zip(TIMES, amounts, strict=True) if amount and kind != "sample"}
    return Injection(name, [injection(name, seed, times, areas, **options)], kind, known)


def standards():
    return [
        mixture(
            f"std_cpd{name}_{level:g}mM", 10 * place + number, level * np.eye(3)[place], "standard", drift=0.2
        )
        for place, name in enumerate(TIMES)
        for number, level in enumerate((0.25, 0.5, 1.0, 2.0))
    ]


def write(folder, injections):
    folder.mkdir(exist_ok=True)
    for each in injections:
        columns = [each.signals[0].x, *(trace.y for trace in each.signals)]
        headings = ["time (min)", *(trace.name for trace in each.signals)]
        write_table(folder / f"{each.name}.csv", Table("", headings, np.column_stack(columns).tolist()))
    return folder
