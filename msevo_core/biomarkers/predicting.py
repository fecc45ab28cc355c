"""Applying a panel to files: spectra, tables, or the LC-MS runs whose amounts it needs."""

import dataclasses
import functools
from collections.abc import Sequence
from pathlib import Path

from msevo_core.batch import Task
from msevo_core.biomarkers.panel import Panel, Prediction
from msevo_core.data import Run, Sample, SampleSet
from msevo_core.errors import MsevoError, Stopped
from msevo_core.faults import attempt
from msevo_core.lcms import Normalisation, QuantifySettings, quantify
from msevo_core.lcms.centroid_map import is_lcms
from msevo_core.lcms.recognising import LABEL, values_under
from msevo_core.readers import ReadOptions, TableLayout, read, read_samples
from msevo_core.readers.folders import measurements_in
from msevo_core.readers.studies.roles import PEAK


def predictions_for(
    panel: Panel, paths: Sequence[Path], options: ReadOptions | None, task: Task
) -> list[Prediction]:
    found, runs = list[Prediction](), list[Run]()
    layout = TableLayout(roles=dict.fromkeys(() if panel.columns else panel.all_names, PEAK), labelled=False)
    of_runs = all(map(LABEL.match, panel.all_names))
    for path, part in task.part(0.0, 0.2 if of_runs else 1.0).through(paths):
        if of_runs and (new := list(filter(None, map(_run_in, measurements_in([path]))))):
            runs += new
            continue
        try:
            found += panel.predict(read_samples(path, options, progress=part.advance, layout=layout))
        except Stopped:
            raise
        except MsevoError as error:
            found.append(Prediction(path.name, None, {}, str(error)))
    if runs:
        settings = QuantifySettings(normalisation=Normalisation(by="none"))
        amounts = quantify(runs, settings, progress=task.part(0.2, 1.0).advance)
        table = SampleSet(
            tuple(map(Sample, amounts.names)), panel.all_names, values_under(panel.all_names, amounts)
        )
        made = zip(panel.predict(table), runs, strict=True)
        found += [dataclasses.replace(prediction, inputs=(run.source,)) for prediction, run in made]
    return found


def _run_in(path: Path) -> Run | None:
    content = attempt(functools.partial(read, path))
    return (
        None if isinstance(content, MsevoError) or not (content.run and is_lcms(content.run)) else content.run
    )
