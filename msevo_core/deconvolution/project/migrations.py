"""From the fits that earlier releases stored."""

from msevo_core.digests import digest_of
from msevo_core.records import Record
from msevo_core.workflow.sections import StoredParts


def add_model_areas(record: Record) -> None:
    """Before areas were measured, each was that of its formula."""
    for peak in record["fit"]["peaks"]:
        if "drop_area" not in peak:
            peak.setdefault("model_area", peak["area"])


def take_over_setups(parts: StoredParts) -> None:
    """Up to format 8 a trace held its set-up, and a fit only a flag for a change of its points."""
    traces = parts["traces"]
    parts["fit_setups"] = {key: trace.pop("settings") for key, trace in traces.items()}
    for fit in parts.get("fits", {}).values():
        item = traces[fit["trace_id"]]
        if fit.pop("trace_changed", False):
            fit["points"] = "earlier"
        elif item.get("aligned_from"):
            fit["points"] = digest_of(item["trace"]["x"], item["trace"]["y"])
