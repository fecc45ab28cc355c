"""Reading the tests of a system's suitability from a table."""

import dataclasses
import re
from pathlib import Path

from msevo_core.assay.method import (
    SUITABILITY,
    AssayMethod,
    SuitabilityTest,
)
from msevo_core.assay.sheets.headings import ALIASES, mark_of, number_in, on_line, places_of
from msevo_core.errors import MsevoError
from msevo_core.readers.formats import naming
from msevo_core.readers.inputs import Input
from msevo_core.readers.tables.records import plain, records_of
from msevo_core.settings import AUTO


def read_suitability(path: Path, method: AssayMethod, decimal: str = AUTO) -> AssayMethod:
    """The method with these tests in place of its own."""
    with naming(source := Input(path)):
        records = records_of(source, ALIASES["test"], percents=True)
        if records is None or not records.rows or len(places := places_of(records, "name test limit")) < 3:
            raise MsevoError(
                "a list of tests needs the headings 'compound', 'test' and 'limit', and a row for each."
            )
        limits = [re.sub(r"^([<>]=?|[≤≥]|N[LM]T) *| *%$", "", row[places["limit"]]) for row in records.rows]
        mark, tests = mark_of(records, [limits], decimal), []
        for row, limit, line in zip(records.rows, limits, records.lines, strict=True):
            value = number_in(limit, mark, line)
            with on_line(line):
                tests.append(suitability_test(row[places["name"]], row[places["test"]], value, method))
        return dataclasses.replace(method, suitability=tuple(tests))


def suitability_test(compound: str, test: str, limit: float | None, method: AssayMethod) -> SuitabilityTest:
    """Names may be in either case, and a test may go by its label."""
    name = next((name for name in method.names if name.casefold() == compound.casefold()), compound)
    kind = next(
        (key for key, label in SUITABILITY.items() if plain(test) in (plain(key), plain(label))), test
    )
    if limit is None:
        raise MsevoError(f"The test '{test}' of {name} has no limit.")
    return SuitabilityTest(compound=name, test=kind, limit=limit)
