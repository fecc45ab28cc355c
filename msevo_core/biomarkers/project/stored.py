"""What a project holds of a biomarker study."""

import hashlib
import json
from dataclasses import dataclass, field

from msevo_core.biomarkers import BiomarkerSettings, Discovery
from msevo_core.biomarkers.figures import Figure
from msevo_core.biomarkers.panel import PANEL
from msevo_core.biomarkers.result import BestSet, PeakMatrix, Recurrence
from msevo_core.biomarkers.validation import Validation
from msevo_core.data import Sample, SampleSet
from msevo_core.design.study import Design
from msevo_core.lcms.recognising import LABEL
from msevo_core.records import Layout, Record
from msevo_core.workflow.items import TRACE, Item
from msevo_core.workflow.sections import ItemSection, with_new_keys


@dataclass(frozen=True, eq=False)
class SamplesItem(Item):
    """Labelled `samples` in a project, with the `settings` as they stand and the latest search's `result`."""

    section, rank = "sample_sets", 0
    samples: SampleSet
    settings: BiomarkerSettings = field(default_factory=BiomarkerSettings)
    result: Discovery | None = None
    labels: str = ""
    """The `labels_digest` of the samples in which the result was found."""
    lcms_groups: tuple[str, ...] | None = None
    """For a table of the project's own LC-MS amounts, the labels that the runs had when it was made."""

    @property
    def data(self) -> SampleSet:
        return self.samples


def labels_digest(table: SampleSet) -> str:
    labels = [
        (row.group, row.subject, row.batch, row.fraction, row.included, *filter(None, [row.order]))
        for row in table.samples
    ]
    return hashlib.sha256(json.dumps(labels).encode("ascii")).hexdigest()


def _mark_lcms_amounts(record: Record) -> None:
    """Such a table came from no file, and its columns are named by m/z and time."""
    table = record["samples"]
    if not table["source"]["name"] and table["columns"] and all(map(LABEL.match, table["columns"])):
        record["lcms_groups"] = [sample["group"] for sample in table["samples"]]


_LAYOUT = Layout(
    {
        SamplesItem: "title samples settings result labels id lcms_groups",
        SampleSet: "samples columns values source left_out remarks",
        Sample: "name group subject batch fraction spectrum fault included order",
        Discovery: "panel validation best_sets recurrences replicate_scores cases groups values candidates "
        "skipped warnings settings seed version seconds history matrix left_out_columns set_aside design",
        PeakMatrix: "names values subjects loadings",
        Design: "groups subjects batches noticed normalisation scale drift_corrected",
        Validation: "splits accuracy balanced_accuracy sensitivity specificity roc auc confusion by_size "
        "right p_value permutations comparisons sure_calls",
        Figure: "value low high",
        BestSet: "peaks errors separation expected_errors leave_one_out_errors null_p_value",
        Recurrence: "name mz in_splits in_replicates",
    },
    TRACE,
    PANEL,
)

SAMPLE_SETS = ItemSection("sample_sets", SamplesItem, _LAYOUT, [with_new_keys, _mark_lcms_amounts])
