"""From what earlier versions stored."""

import numpy as np

from msevo_core.data.samples import kind_of
from msevo_core.lcms.doubts import OVERWRITTEN
from msevo_core.lcms.filling import PEAK_AFTER, PEAK_BEFORE
from msevo_core.lcms.result import DETECTED, FEATURE
from msevo_core.records import Record
from msevo_core.workflow.sections import StoredParts


def take_over_profiles(parts: StoredParts) -> None:
    """Up to format 8 a trace held its scope."""
    for key, trace in parts["traces"].items():
        if link := trace.pop("profile_of", None):
            trace["extracted_from"], parts.setdefault("profiles", {})[key] = link["run_id"], link["scope"]


def with_limits(features: Record) -> None:
    """They had none. What goes was only a start for later fits: each peak's shape is among the `peaks`."""
    old, table = features["table"], np.zeros(len(features["table"]), FEATURE)
    for name in set(old.dtype.names) & set(table.dtype.names or ()):
        table[name] = old[name]
    table["start"], table["end"] = (
        old["time"] - PEAK_BEFORE * old["fwhm"],
        old["time"] + PEAK_AFTER * old["fwhm"],
    )
    features["table"] = table
    del features["character"]["misfit"]


def with_doubts(setup: Record) -> None:
    """A stored table keeps all its rows and the sign of its fold changes. Its overwritten areas are
    marked."""
    if (links := setup.get("links")) is None:
        return
    links["doubts"] = np.zeros(links["cells"].shape, np.int64)
    for filled, cells, doubts in zip(links["filled"], links["cells"].T, links["doubts"].T, strict=True):
        with_limits(filled)
        # The features of filling come last, and every one of them is in the table.
        rows = cells - (cells.max(initial=-1) + 1 - len(filled["table"]))
        doubts[rows >= 0] = OVERWRITTEN * (filled["table"]["origin"][rows[rows >= 0]] == DETECTED)
    setup["settings"]["rows"] = {"all_rows": True}
    named = (setup["groups"].get(key, "") for key in setup["linked"])
    first = next((group for group in named if group and not kind_of(group)), "")
    setup["reference_group"] = setup.get("reference_group") or first
